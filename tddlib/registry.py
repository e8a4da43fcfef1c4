"""Where the extensions join the pipeline: their names, and the parts that a system needs."""

from tddlib import scenario
from tddlib.extensions.ageing import MOTION, check_motion, doppler_from_speed
from tddlib.extensions.correlated.scattering import Scattering
from tddlib.extensions.correlated.supplied import Correlated
from tddlib.extensions.greedy import Greedy
from tddlib.extensions.joint import Joint
from tddlib.extensions.measured import Measured
from tddlib.extensions.measured.downlink import StoredDownlink
from tddlib.extensions.moving.frame import MovingFrame
from tddlib.extensions.networks.downlink import NetworkDownlink
from tddlib.extensions.networks.mmse import MulticellMmse
from tddlib.extensions.networks.network import Network, simplest
from tddlib.extensions.networks.sweeps import ADDED_COLUMNS, COLUMNS, NetworkBase, mean_of_drops
from tddlib.extensions.networks.user_table import user_table
from tddlib.extensions.power.beam import Beam
from tddlib.extensions.power.max_min import MaxMin
from tddlib.extensions.power.mean import Average, Equal
from tddlib.extensions.reduced import Rayleigh, ReducedDownlink
from tddlib.extensions.steady import Steady
from tddlib.link.downlink import Downlink
from tddlib.link.frame import Frame
from tddlib.plumbing import checks
from tddlib.plumbing.notices import capture_warnings
from tddlib.plumbing.settings import Settings, Shape
from tddlib.points import OFFSET, Axes, Base, Point, init_fields
from tddlib.precoders.base import Precoder
from tddlib.scenario import Scenario, System

__all__ = [
    "ADDED_COLUMNS",
    "Correlated",
    "Measured",
    "Network",
    "Rayleigh",
    "Scattering",
    "doppler_from_speed",
    "mean_of_drops",
    "user_table",
]

FAMILIES: dict[str, Precoder] = {
    "M-MMSE": MulticellMmse(power=Beam()),
    "Steady": Steady(),
    "Steady-Sch": Steady(select=True),
}
DECODERS = (Joint(),)
SELECTIONS = (Greedy(),)
CONVENTIONS = Beam(), Average(), Equal(), MaxMin()
# Every setting that a table can hold.
SETTINGS = scenario.SETTINGS | MOTION | Scattering.settings | COLUMNS | {OFFSET.name: OFFSET}
PER_USER = [name for name, setting in SETTINGS.items() if setting.shape is Shape.PER_USER]


def downlink_for(given: System) -> Downlink:
    """A system's downlink, with its frame. For the paper's it is `Downlink`, with `Frame`."""
    system = simplest(given) if isinstance(given, Network) else _known(given)
    frame = MovingFrame(system) if system.ages else Frame(system)
    if isinstance(system, Network):
        return NetworkDownlink(system, frame)
    if isinstance(system.channel, Measured):
        return StoredDownlink(system, frame)
    if scenario.dimensions(system) < system.antennas:
        return ReducedDownlink(system, frame)
    return Downlink(system, frame)


def base_of(system: System) -> Base:
    """What a sweep of this system starts from."""
    if isinstance(system, Network):
        return NetworkBase.of(system)
    values = {field.name: getattr(system, field.name) for field in init_fields(_known(system))}
    return Base(type(system), values)


def sweepable(base: Base, axes: Axes) -> Settings:
    """What can be swept from a base; or ValueError, if one of the axes cannot."""
    known = base.settings(axes) | MOTION
    for name in axes:
        if name not in known and name in SETTINGS:
            raise ValueError(f"sweeping {name} needs {SETTINGS[name].needs or 'another system'}")
        if name not in known:
            raise ValueError(f"cannot sweep {name!r}: {checks.suggest(name, known)}")
    check_motion(base.values, axes)
    return known


def build(point: Point | System, quiet: bool = False) -> System:
    """A point's system. `quiet` is for one that has been checked, and has given its warnings."""
    if not isinstance(point, Point):
        return point
    values = point.values
    if motion := {name: values.pop(name) for name in MOTION if name in values}:
        values["doppler"] = doppler_from_speed(**motion)
    return (
        capture_warnings(lambda: point.base.build(values))[0] if quiet else point.base.build(values)
    )


def _known(system: object) -> Scenario | Network:
    if not isinstance(system, Scenario | Network):
        raise ValueError(f"scenario = {system!r}: must be a Scenario or a Network")
    return system
