"""Settings as words for a page."""

from typing import Any

from tddlib import Network, Rayleigh, Scattering
from tddlib.registry import SETTINGS

REDUCED = ", simulated only in the dimensions that the beams use, which changes no rate"
ABSENT = {
    "training": "chosen for each scheme",
    "panel": "none, so a line",
    "elevation_spread_deg": "the default",
}


def in_words(key: str, value: object) -> str:
    """A setting, with its value and unit."""
    text = shown(value, key)
    return f"{SETTINGS[key].words}: {text}" if value is None else SETTINGS[key].in_words(text)


def shown(value: Any, key: str = "") -> str:
    """A setting's value in words."""
    if isinstance(value, Scattering):
        numbers = [in_words(k, v) for k, v in vars(value).items() if v and k != "array"]
        return f"local scattering on a {value.array}: {'; '.join(numbers)}"
    if isinstance(value, Rayleigh):
        return shown(None) + REDUCED * value.reduced
    if value is None:
        return ABSENT.get(key, "independent Rayleigh fading")
    if key == "panel":
        return " × ".join(map(str, value))
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(shown, value))}]"
    return f"{value:g}" if isinstance(value, int | float) else getattr(value, "label", str(value))


def offset_in_words(below_db: float) -> str:
    """Where the reverse SNR stands: "3 dB above", for one that is −3 dB below."""
    if not below_db:
        return "the same as"
    return f"{shown(abs(below_db))} dB {'below' if below_db > 0 else 'above'}"


def network_in_words(network: Network) -> str:
    """Its layout's settings, its stations' arrays and its fading, but for its size."""
    assert network.layout
    values = {
        key: getattr(network.layout, key)
        for key in network.layout.settings
        if key not in ("cells", "users", "drop")
    }
    values["panel"] = network.panel
    words = [in_words(key, value) for key, value in values.items() if value is not None]
    fading = shown(None)
    if network.angle_deg is not None:
        fading = f"local scattering with {in_words('spread_deg', network.spread_deg)}"
    if network.planar:
        fading += f" and {in_words('elevation_spread_deg', network.elevation_spread)}"
    return f"{', '.join(words)}, and {fading}"
