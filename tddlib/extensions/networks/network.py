"""Several cells that share pilots, after Jose, Ashikhmin, Marzetta and Vishwanath (2011).

To its precoder, each station is a `Scenario` whose channel model knows the other cells' users.
"""

from dataclasses import InitVar, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tddlib import scenario
from tddlib.extensions.correlated import scattering
from tddlib.extensions.networks import budget, grid
from tddlib.extensions.networks.grid import Grid
from tddlib.extensions.networks.station import Links, OwnCell, Station
from tddlib.fading import Channel, Fading
from tddlib.maths.arrays import BoolArray, ComplexArray, FloatArray
from tddlib.plumbing import checks
from tddlib.plumbing.checks import PerUser
from tddlib.plumbing.input_arrays import fingerprint, numeric_array
from tddlib.plumbing.memo import remembered
from tddlib.plumbing.settings import check_fields
from tddlib.scenario import PAPERS_VALUES, Scenario, System, fixed_training

LINKS = ("forward_snr_db", "reverse_snr_db", "pilot_group", "angle_deg")  # what a drop fixes
DEFAULT_SPREAD = 10.0
GRID_FRAME = {"antennas": 100, "coherence": 200}
ORDER = "[the user's cell, user, station]"
# Past these, double precision loses the estimation error.
STRONGEST_DB = {"forward_snr_db": 110, "reverse_snr_db": 90}
NO_PATH_DB = -200  # and below, down to -inf
FAINTEST_DB = -400  # what stands for -inf in a station's arithmetic


class Before(NamedTuple):
    """What a network was. `replace` hands it on, so that the new one can tell what was changed."""

    layout: Grid | None
    links: str  # a digest
    independent_spread: (
        FloatArray | float | None
    )  # its spread if it had no angles, and otherwise None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Network(System):
    """L cells, each with a station of M antennas and K users. All stations always transmit.

    Attributes:
        antennas, coherence, training, delay, calibration_deg, calibration_db: as for a `Scenario`.
        forward_snr_db: shape (L, K, L), by the user's cell, the user and the station. It is for
            the station's whole power. A link with no path is -inf; see `present`.
        reverse_snr_db: likewise.
        pilot_group: a number for each cell. User k of every cell in a group sends the same pilot.
            None is one group.
        angle_deg, spread_deg: local scattering on line arrays, shape (L, K, L); the spread may be
            one number. With no angles, the fading is independent.
        weights, doppler: one number, or shape (L, K).
        layout: the `Grid` that it was drawn on; None once its links are changed by hand. For
            another grid, call `grid` again.

    Raises:
        ValueError: the network is impossible, or past a limit.
    """

    antennas: int
    coherence: int
    forward_snr_db: Any
    reverse_snr_db: Any
    pilot_group: Any = None
    angle_deg: Any = None
    spread_deg: Any = DEFAULT_SPREAD
    training: int | None = None
    weights: PerUser = 1.0
    doppler: PerUser = 0.0
    delay: int = 1
    calibration_deg: float = 0.0
    calibration_db: float = 0.0
    layout: Grid | None = None
    _digest: str = field(init=False)
    _before: InitVar[Before | None] = None

    @classmethod
    def grid(
        cls, *, seed: int = 0, spread_deg: PerUser | None = DEFAULT_SPREAD, **given: Any
    ) -> "Network":
        """One random drop on a square grid; by default, the example of Massive MIMO Networks.

        It takes `antennas` (100), `coherence` (200), the other fields that are not links, and the
        attributes of `Grid`: `cells`, `users`, `reuse`, sizes in metres and powers in dBm. With
        `spread_deg=None` the fading is independent.
        """
        known = [*grid.SETTINGS, *GRID_FRAME, "training", "weights", "doppler", *PAPERS_VALUES]
        for name in sorted(set(given) - set(known)):
            hint = checks.suggest(name, known)
            if name in LINKS:
                hint = "its layout sets that. To give links by hand, call Network(...)"
            raise ValueError(f"a grid has no {name!r}: {hint}")
        if checks.whole("seed", seed, 0, checks.MAX_SEED) and "drop" in given:
            raise ValueError("seed and drop both pick the drop: give one")
        physical = {name: given.pop(name) for name in grid.SETTINGS if name in given}
        layout = Grid(**{"drop": seed} | physical)
        fading = {"angle_deg": None} if spread_deg is None else {"spread_deg": spread_deg}
        return cls(**layout.links() | fading | GRID_FRAME | given, layout=layout)

    def __post_init__(self, _before: Before | None) -> None:
        check_fields(self, scenario.SINGLE_NUMBERS)
        self._check_links()
        self._check_users()
        if self.training is not None and self.training < self.fewest_pilots:
            raise ValueError(
                f"training = {self.training} is too short: {self.users} users in each of "
                f"{len(set(self.pilot_group))} pilot groups need {self.fewest_pilots}"
            )
        self.training_lengths(0)
        links = self._digest_of(*LINKS)
        self._check_change(_before, links)
        spread = self.spread_deg if self.angle_deg is None else None
        self._put("_before", Before(self.layout, links, spread))
        rest = ["spread_deg", "training", "weights", "doppler"]
        if any(getattr(self, name) != value for name, value in PAPERS_VALUES.items()):
            rest += PAPERS_VALUES  # only then, so that a network that was saved keeps its digest
        self._put("_digest", self._digest_of("antennas", "coherence", *LINKS, *rest))
        if _before is None or _before.links != links:
            budget.warn_of_slips(self._budget())

    def _budget(self) -> budget.Budget:
        present = self.present
        return budget.Budget(
            forward=self.forward_snr_db[present],
            reverse=self.reverse_snr_db[present],
            home=np.nonzero(present)[0],
            array_gain=self.antennas / self.users,
            pilots=self.training or self.coherence / 2,
            layout=self.layout,
        )

    def _put(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _digest_of(self, *names: str) -> str:
        values = (getattr(self, name) for name in names)
        return fingerprint(*(np.asarray(-1 if value is None else value) for value in values))

    def _check_links(self) -> None:
        self._put("forward_snr_db", _snrs("forward_snr_db", self.forward_snr_db, None, self.layout))
        shape = self.forward_snr_db.shape
        grid.check_size(self.cells, self.users, 1 if self.angle_deg is None else self.antennas)
        self._put(
            "reverse_snr_db", _snrs("reverse_snr_db", self.reverse_snr_db, shape, self.layout)
        )
        for name in ("forward_snr_db", "reverse_snr_db"):
            _check_order(name, getattr(self, name))
        spread, angle = scattering.NUMBERS["spread_deg"], scattering.NUMBERS["angle_deg"]
        if np.size(checks.plain(self.spread_deg)) == 1:
            self._put(spread.name, checks.number(spread.name, self.spread_deg, *spread.limits))
        else:
            self._put(spread.name, _links(spread.name, self.spread_deg, shape, *spread.limits))
        if self.angle_deg is not None:
            self._put(angle.name, _links(angle.name, self.angle_deg, shape, *angle.limits))
            scattering.warn_of_radians(self.angle_deg, self.spread_deg)
        self._put("pilot_group", _groups(self.pilot_group, self.cells))

    def _check_users(self) -> None:
        shape = self.cells, self.users
        for name in ("weights", "doppler"):
            self._put(name, _by_user(name, getattr(self, name), shape))
        if not self.user_weights.reshape(shape).any(axis=1).all():
            raise ValueError("weights: each cell needs a user with a positive weight")

    def _check_change(self, before: Before | None, links: str) -> None:
        """Refuse a change that would do nothing, and forget a layout whose links were changed."""
        unused = before.independent_spread if before and self.angle_deg is None else None
        if unused is not None and not np.array_equal(self.spread_deg, unused):
            raise ValueError("spread_deg would have no effect on a network with no angle_deg")
        if self.layout is None or before and (before.layout, before.links) == (self.layout, links):
            return
        drawn = self.layout.links()
        given = {name: getattr(self, name) for name in LINKS if getattr(self, name) is not None}
        if all(np.array_equal(array, drawn[name]) for name, array in given.items()):
            return
        if before and self.layout != before.layout:
            raise ValueError(
                "layout cannot be replaced, since the links are already drawn: call Network.grid "
                "with the new settings, or sweep them"
            )
        self._put("layout", None)

    def __repr__(self) -> str:
        size = f"{self.cells} cells, {self.users} users in each, {self.antennas} antennas"
        return f"Network({size}, {self._digest[:8]})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    @property
    def cells(self) -> int:
        """L."""
        return len(self.forward_snr_db)

    @property
    def users(self) -> int:  # type: ignore[override]
        """K, in each cell."""
        return self.forward_snr_db.shape[1]

    @property
    def fewest_pilots(self) -> int:
        return self.users * len(set(self.pilot_group))

    @property
    def present(self) -> BoolArray:
        """The users whom their station tries to serve, shape (L, K).

        The others pad a cell: they have no path to it, or else no weight and next to no SNR.
        """
        weaker_link = np.einsum("lkl->lk", np.minimum(self.forward_snr_db, self.reverse_snr_db))
        wanted = self.user_weights.reshape(weaker_link.shape) > 0
        present = weaker_link > np.where(wanted, NO_PATH_DB, checks.MIN_SNR_DB)
        # A station always transmits, even if it can reach nobody.
        return present | ~(present & wanted).any(axis=1, keepdims=True)

    def own_users(self, cell: int) -> slice:
        """A cell's places among the U = L·K users."""
        return slice(cell * self.users, (cell + 1) * self.users)

    def forward_snr_from(self, cell: int) -> FloatArray:
        """Linear ρ^f from a station to every user, shape (U,)."""
        return 10 ** (self.forward_snr_db[..., cell].ravel() / 10)

    def _each(self, values: PerUser) -> FloatArray:
        return np.full(self.cells * self.users, values, dtype=float)


def stations(system: Network) -> list[Scenario]:
    """What each station's precoder sees. Its forward SNRs count the other stations as noise."""
    found = []
    for cell, present in enumerate(system.present):
        served = cell * system.users + np.flatnonzero(present)
        links = system.forward_snr_db[cell, present]
        others = np.delete(10 ** (links / 10), cell, axis=1).sum(axis=1)
        found.append(
            Scenario(
                antennas=system.antennas,
                coherence=system.coherence,
                training=system.training,
                forward_snr_db=np.clip(links[:, cell] - 10 * np.log10(1 + others), *scenario.SNR),
                reverse_snr_db=system.reverse_snr_db[cell, present, cell].clip(*scenario.SNR),
                weights=system.user_weights[served],
                doppler=system.user_doppler[served],
                channel=AtStation(system, cell, tuple(served.tolist())),
                **{name: getattr(system, name) for name in PAPERS_VALUES},
            )
        )
    return found


def simplest(system: Network) -> Scenario | Network:
    """A network of one cell as a `Scenario`, on which every scheme runs, if one can hold it."""
    if system.cells > 1 or not system.present.all():
        return system
    if max(system.forward_snr_db.max(), system.reverse_snr_db.max()) > checks.MAX_SNR_DB:
        return system
    return replace(stations(system)[0], channel=_lone_channel(system))


def _lone_channel(network: Network) -> Channel | None:
    if network.angle_deg is None:
        return None
    spread = network.spread_deg
    return scattering.Scattering(
        network.angle_deg.ravel(), np.ravel(spread) if np.ndim(spread) else spread
    )


@dataclass(frozen=True)
class AtStation(Channel):
    """The channel model of one station of a network."""

    network: Network
    cell: int
    served: tuple[int, ...]  # the places of its users who are present, among all U

    def check(self, antennas: int, users: int) -> None:
        if (antennas, users) != (self.network.antennas, len(self.served)):
            raise ValueError("a station's antennas and users are those of its network")

    def covariance(self, antennas: int) -> ComplexArray:
        return _own_covariances(self)

    def fading(self, antennas: int, pilot_snr: FloatArray) -> Fading:
        return OwnCell(Station(self._links(fixed_training(self.network))))

    def _to(self, links: FloatArray | float) -> FloatArray:
        return np.broadcast_to(links, self.network.forward_snr_db.shape)[..., self.cell].ravel()

    def _links(self, training: int) -> Links:
        net = self.network
        return Links(
            antennas=net.antennas,
            cell_users=net.own_users(self.cell),
            served=np.array(self.served),
            pilot_snr=training * 10 ** (self._to(net.reverse_snr_db).clip(FAINTEST_DB) / 10),
            group=np.unique(net.pilot_group, return_inverse=True)[1],
            angle=None if net.angle_deg is None else np.radians(self._to(net.angle_deg)),
            spread=np.radians(self._to(net.spread_deg)),
        )


@remembered(1)  # a user's function may ask for them in every batch
def _own_covariances(channel: AtStation) -> ComplexArray:
    links = channel._links(1)
    return links.on_antennas(links.covariances()[links.served])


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


def _links(name: str, value: object, shape: tuple[int, ...], low: float, high: float) -> FloatArray:
    array = _cube(name, value, shape)
    for extreme in (array.argmin(), array.argmax()):
        checks.number(_entry(name, array, extreme), array.flat[extreme], low, high)
    return array


def _snrs(
    name: str, value: object, shape: tuple[int, ...] | None, layout: Grid | None
) -> FloatArray:
    """Links may be as weak as they like."""
    array, most = _cube(name, value, shape), STRONGEST_DB[name]
    entry, top = _entry(name, array, array.argmax()), array.max()
    if not top < np.inf:
        raise ValueError(f"{entry} = {top}: must be finite, or -inf for a link with no path")
    if top > most and layout and np.array_equal(array, layout.links()[name]):
        power = "station_dbm" if name == "forward_snr_db" else "user_dbm"
        raise ValueError(
            f"in drop {layout.drop}, {power} = {getattr(layout, power):g} gives a user an SNR of "
            f"{top:.0f} dB, and the limit is {most} dB: lower it, or raise closest_m = "
            f"{layout.closest_m:g} or path_loss_db = {layout.path_loss_db:g}"
        )
    if top > most:
        raise ValueError(
            f"{entry} = {top:g}: the limit is {most} dB. If these are linear ratios, "
            "10 * np.log10 converts"
        )
    return array


def _check_order(name: str, snr: FloatArray) -> None:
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


def _groups(given: object, cells: int) -> tuple[int, ...]:
    listed = (0,) * cells if given is None else checks.numbers("pilot_group", given, 0, 10**6)
    listed = listed if isinstance(listed, tuple) else (listed,)
    if len(listed) != cells:
        raise ValueError(f"pilot_group has {len(listed)} values but there are {cells} cells")
    return tuple(checks.whole("pilot_group", group, 0, 10**6) for group in listed)


def _by_user(name: str, value: object, shape: tuple[int, ...]) -> PerUser:
    """One number, or a tuple that runs cell by cell."""
    array = numeric_array(name, value)
    if array.size == 1:
        return scenario.SETTINGS[name].check(array.item())
    if array.shape not in (shape, (shape[0] * shape[1],)):
        raise ValueError(
            f"{name} has shape {array.shape}: expected one number, or (L, K) = {shape}"
        )
    return tuple(scenario.SETTINGS[name].check(each) for each in array.ravel().tolist())
