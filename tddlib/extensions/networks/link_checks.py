"""The checks on a network's arrays."""

import numpy as np

from tddlib import scenario
from tddlib.extensions.networks.layout import Layout
from tddlib.maths.arrays import FloatArray
from tddlib.plumbing import checks
from tddlib.plumbing.checks import PerUser
from tddlib.plumbing.input_arrays import numeric_array

ORDER = "[the user's cell, user, station]"
# Past these, double precision loses the estimation error.
STRONGEST_DB = {"forward_snr_db": 110, "reverse_snr_db": 90}


def _cube(name: str, value: object, shape: tuple[int, ...] | None) -> FloatArray:
    """A read-only copy of an array with a number for each link."""
    array = numeric_array(name, value) + 0  # a copy, with no −0
    cube = array.ndim == 3 and array.size and array.shape[0] == array.shape[2]
    if not cube or shape not in (None, array.shape):
        raise ValueError(
            f"{name} has shape {array.shape}: expected {shape or '(L, K, L)'}, in the order {ORDER}"
        )
    if np.iscomplexobj(array):
        raise ValueError(f"{name} holds complex numbers")
    array.flags.writeable = False
    return array


def _entry(name: str, array: FloatArray, place: np.intp) -> str:
    return f"{name}{[*map(int, np.unravel_index(place, array.shape))]}"


def checked_links(
    name: str, value: object, shape: tuple[int, ...], low: float, high: float
) -> FloatArray:
    array = _cube(name, value, shape)
    for extreme in (array.argmin(), array.argmax()):
        checks.number(_entry(name, array, extreme), array.flat[extreme], low, high)
    return array


def checked_snrs(
    name: str, value: object, shape: tuple[int, ...] | None, layout: Layout | None
) -> FloatArray:
    """Links may be as weak as they like."""
    array, most = _cube(name, value, shape), STRONGEST_DB[name]
    entry, top = _entry(name, array, array.argmax()), array.max()
    if not top < np.inf:
        raise ValueError(f"{entry} = {top}: must be finite, or -inf for a link with no path")
    if top > most and layout and np.array_equal(array, layout.links()[name]):
        power = "station_dbm" if name == "forward_snr_db" else "user_dbm"
        dbm = layout.cell_dbm() if name == "forward_snr_db" else layout.user_dbm
        loudest = np.broadcast_to(dbm, array.shape).flat[array.argmax()]
        raise ValueError(
            f"in drop {layout.drop}, {power} = {loudest:g} gives a user an SNR of "
            f"{top:.0f} dB, and the limit is {most} dB: lower it, or raise closest_m = "
            f"{layout.closest_m:g} or path_loss_db = {layout.path_loss_db:g}"
        )
    if top > most:
        raise ValueError(
            f"{entry} = {top:g}: the limit is {most} dB. If these are linear ratios, "
            "10 * np.log10 converts"
        )
    return array


def check_order(name: str, snr: FloatArray) -> None:
    """With K = L the shape cannot show the order, but a user's own station is usually strongest."""

    def at_home(links: FloatArray) -> float:
        return float(np.mean(np.einsum("lkl->lk", links) >= links.max(axis=2)))

    if snr.shape[0] == snr.shape[1] and at_home(snr) < 0.6:
        for order in ((0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1)):
            if at_home(snr.transpose(order)) > 0.9:
                raise ValueError(
                    f"{name}: many users are not strongest at their own station, yet they would be "
                    f"with its axes in another order. The order must be {ORDER}"
                )


def checked_groups(given: object, cells: int) -> tuple[int, ...]:
    listed = (0,) * cells if given is None else checks.numbers("pilot_group", given, 0, 10**6)
    listed = listed if isinstance(listed, tuple) else (listed,)
    if len(listed) != cells:
        raise ValueError(f"pilot_group has {len(listed)} values but there are {cells} cells")
    return tuple(checks.whole("pilot_group", group, 0, 10**6) for group in listed)


def check_not_listed(name: str, value: object, shape: tuple[int, ...], layout: Layout) -> None:
    """Refuse a flat list where the users' own order is not cell by cell: it could mean either."""
    array = numeric_array(name, value)
    if array.size == 1 or array.shape == shape:
        return
    if not np.array_equal(layout.roster().slots, range(np.prod(shape))):
        raise ValueError(
            f"{name} has shape {array.shape}, and this {layout.noun}'s users are not listed cell "
            f"by cell. For one value a row of their table, give {name} to Network.site or to "
            f"sweep. `replace` takes one number, or (L, K) = {shape}"
        )


def checked_by_user(name: str, value: object, shape: tuple[int, ...]) -> PerUser:
    """One number, or a tuple that runs cell by cell."""
    array = numeric_array(name, value)
    if array.size == 1:
        return scenario.SETTINGS[name].check(array.item())
    if array.shape not in (shape, (shape[0] * shape[1],)):
        raise ValueError(
            f"{name} has shape {array.shape}: expected one number, or (L, K) = {shape}"
        )
    return tuple(scenario.SETTINGS[name].check(each) for each in array.ravel().tolist())
