"""Several cells that share pilots, after Jose, Ashikhmin, Marzetta and Vishwanath (2011).

To its precoder, each station is a `Scenario` whose channel model knows the other cells' users.
"""

from collections.abc import Mapping
from dataclasses import InitVar, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tddlib import scenario
from tddlib.extensions.correlated import scattering
from tddlib.extensions.correlated.panel import PANEL, Panel, check_antennas
from tddlib.extensions.networks import budget, link_checks
from tddlib.extensions.networks.grid import Grid
from tddlib.extensions.networks.layout import Layout, check_size
from tddlib.extensions.networks.site import Site, plausibility
from tddlib.extensions.networks.site.columns import ONE_PANEL
from tddlib.extensions.networks.site.tables import read_tables
from tddlib.extensions.networks.station_channel import AtStation, lone_channel
from tddlib.maths.arrays import BoolArray, FloatArray
from tddlib.plumbing import checks
from tddlib.plumbing.checks import PerUser
from tddlib.plumbing.input_arrays import fingerprint
from tddlib.plumbing.notices import each_warning_once
from tddlib.plumbing.settings import Shape, check_fields
from tddlib.points import Values
from tddlib.scenario import PAPERS_VALUES, Scenario, System

LINKS = ("forward_snr_db", "reverse_snr_db", "pilot_group", "angle_deg")  # what a drop fixes
BY_USER = ("weights", "doppler")
DEFAULT_SPREAD = 10.0
ELEVATION_SPREAD = replace(
    scattering.NUMBERS["elevation_spread_deg"], shape=Shape.NUMBER, absent="none"
)
DEFAULT_ELEVATION_SPREAD = 5.0
USUAL_ANTENNAS, USUAL_COHERENCE = 100, 200  # on a layout
# The fields that a layout leaves open.
OPEN = ("antennas", "coherence", "training", "weights", "doppler", *PAPERS_VALUES)
OPEN_ARRAY = ("spread_deg", "panel", "elevation_spread_deg")
NO_PATH_DB = -200  # and below, down to -inf


class Before(NamedTuple):
    """What a network was. `replace` hands it on, so that the new one can tell what was changed."""

    layout: Layout | None
    links: str  # a digest
    independent_spread: FloatArray | float | None  # its spread, if it had no angles
    by_user: tuple[PerUser, ...] = ()  # the fields in BY_USER; version 0.4's pickles have none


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
        angle_deg, spread_deg: local scattering, shape (L, K, L); the spread may be one number.
            With no angles, the fading is independent.
        panel: the rows and columns of each station's planar array. None is a line.
        elevation_deg, elevation_spread_deg: each link's elevation, (L, K, L), by default the
            horizon; and one spread for all, by default 5 with a panel or with elevations.
        weights, doppler: one number, or shape (L, K). `site` takes them in its table's order.
        layout: the grid or the site that it was drawn on; None once its links are changed by
            hand. For another, call `grid` or `site` again.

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
    panel: Panel | None = None
    elevation_deg: Any = None
    elevation_spread_deg: float | None = None
    layout: Layout | None = None
    _digest: str = field(init=False)
    _before: InitVar[Before | None] = None

    @classmethod
    def grid(cls, *, seed: int = 0, **given: Any) -> "Network":
        """One random drop on a regular grid; by default, the example of Massive MIMO Networks.

        It takes `antennas` (100) or a `panel`, `coherence` (200), the other fields that are not
        links, and the attributes of `Grid`: `shape`, `cells`, `users`, `reuse`, sizes in metres and
        powers in dBm. With `spread_deg=None` the fading is independent.
        """
        return cls._drawn(Grid, {}, seed, given)

    @classmethod
    def site(
        cls,
        stations: Any,
        users: Any,
        *,
        columns: Mapping[str, Any] | None = None,
        encoding: str | None = None,
        seed: int = 0,
        **given: Any,
    ) -> "Network":
        """Your own site, from two tables. Each is a CSV file, an .xlsx workbook or a DataFrame.

        Args:
            stations: `x_m` and `y_m`, or `latitude` and `longitude`; optionally `name`, `height_m`,
                `station_dbm` and `pilot_group`. A sector has `bearing_deg`, clockwise from north,
                or `azimuth_deg`, anticlockwise from east; and may have `downtilt_deg`.
            users: positions of the same kind; optionally `name`, `height_m`, `weight`, and
                `station`, the name of the one to join in place of the strongest.
            columns: what other columns mean, as in {"Azimuth": "bearing_deg", "Owner": "ignore"}.
                Entries under "stations" or "users" are for that table alone. A warning names
                every column that is neither used nor ignored.
            encoding: of a CSV file that is not UTF-8, such as "cp1250".
            seed: of the shadowing.
            given: as for `grid`, without the sizes of its cells. By default `panel` is (4, 8), and
                there is no shadowing. `reuse` assigns pilot groups, if the table has none.
                `weights` and `doppler` are one number, or one for each row of `users`.
        """
        if isinstance(panel := given.get("panel"), list | tuple) and any(map(np.ndim, panel)):
            raise ValueError(f"panel lists several panels, but {ONE_PANEL}")
        with each_warning_once():
            tables = read_tables(stations, users, columns, encoding, given)
        return cls._drawn(Site, tables, seed, given)

    @classmethod
    def _drawn(cls, kind: type[Layout], fixed: Values, seed: int, given: Values) -> "Network":
        known = [*kind.settings, *OPEN, *OPEN_ARRAY]
        for name in sorted(set(given) - set(known)):
            hint = checks.suggest(name, known)
            if name in (*LINKS, "elevation_deg"):
                hint = "its layout sets that. To give links by hand, call Network(...)"
            raise ValueError(f"a {kind.noun} has no {name!r}: {hint}")
        if checks.whole("seed", seed, 0, checks.MAX_SEED) and "drop" in given:
            raise ValueError("seed and drop both pick the drop: give one")
        physical = {name: given.pop(name) for name in kind.settings if name in given}
        layout = kind(**fixed | {"drop": seed} | physical)
        return cls(**fields_on(layout, given), layout=layout)

    def __post_init__(self, _before: Before | None) -> None:
        check_fields(self, scenario.SINGLE_NUMBERS)
        self._check_links()
        self._check_users(_before)
        if self.training is not None and self.training < self.fewest_pilots:
            raise ValueError(
                f"training = {self.training} is too short: {self.users} users in each of "
                f"{len(set(self.pilot_group))} pilot groups need {self.fewest_pilots}"
            )
        self.training_lengths(0)
        links = self._digest_of(*LINKS, *self._given("elevation_deg"))
        self._check_change(_before, links)
        spread = self.spread_deg if self.angle_deg is None else None
        self._put("_before", Before(self.layout, links, spread, (self.weights, self.doppler)))
        rest = ["spread_deg", "training", "weights", "doppler"]
        if any(getattr(self, name) != value for name, value in PAPERS_VALUES.items()):
            rest += PAPERS_VALUES  # only then, so that a network that was saved keeps its digest
        rest += self._given("panel", "elevation_deg", "elevation_spread_deg")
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

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def _put(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _digest_of(self, *names: str) -> str:
        values = (getattr(self, name) for name in names)
        return fingerprint(*(np.asarray(-1 if value is None else value) for value in values))

    def _check_links(self) -> None:
        self._put(
            "forward_snr_db",
            link_checks.checked_snrs("forward_snr_db", self.forward_snr_db, None, self.layout),
        )
        shape = self.forward_snr_db.shape
        check_size(self.cells, self.users, 1 if self.angle_deg is None else self.antennas)
        self._put(
            "reverse_snr_db",
            link_checks.checked_snrs("reverse_snr_db", self.reverse_snr_db, shape, self.layout),
        )
        for name in () if self.layout else ("forward_snr_db", "reverse_snr_db"):
            link_checks.check_order(name, getattr(self, name))
        spread, angle = scattering.NUMBERS["spread_deg"], scattering.NUMBERS["angle_deg"]
        if np.size(checks.plain(self.spread_deg)) == 1:
            self._put(spread.name, checks.number(spread.name, self.spread_deg, *spread.limits))
        else:
            self._put(
                spread.name,
                link_checks.checked_links(spread.name, self.spread_deg, shape, *spread.limits),
            )
        if self.angle_deg is not None:
            self._put(
                angle.name,
                link_checks.checked_links(angle.name, self.angle_deg, shape, *angle.limits),
            )
            scattering.warn_of_radians(0 if self.layout else self.angle_deg, self.spread_deg)
        self._check_array()
        self._put("pilot_group", link_checks.checked_groups(self.pilot_group, self.cells))

    def _check_array(self) -> None:
        check_fields(self, [PANEL, ELEVATION_SPREAD])
        check_antennas(self.panel, self.antennas)
        if self.elevation_deg is not None:
            shape, limits = self.forward_snr_db.shape, scattering.NUMBERS["elevation_deg"].limits
            links = link_checks.checked_links("elevation_deg", self.elevation_deg, shape, *limits)
            self._put("elevation_deg", links)
        if self.elevation_spread_deg is not None and not self.planar:
            raise ValueError("elevation_spread_deg needs local scattering, with a panel or heights")

    def _check_users(self, before: Before | None) -> None:
        shape = self.cells, self.users
        earlier = before.by_user if before else ()
        for place, name in enumerate(BY_USER):
            if earlier and self.layout and getattr(self, name) is not earlier[place]:
                link_checks.check_not_listed(name, getattr(self, name), shape, self.layout)
            self._put(name, link_checks.checked_by_user(name, getattr(self, name), shape))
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
        given = {name: getattr(self, name) for name in self._given(*LINKS, "elevation_deg")}
        if all(np.array_equal(array, drawn[name]) for name, array in given.items()):
            return
        if before and self.layout != before.layout:
            raise ValueError(
                "layout cannot be replaced, since the links are already drawn: call Network.grid "
                "or Network.site with the new settings, or sweep them"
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
    def planar(self) -> bool:
        """Whether the links' covariances depend on their elevations."""
        return self.angle_deg is not None and bool(self._given("panel", "elevation_deg"))

    @property
    def elevation_spread(self) -> float:
        """In degrees, as it is used."""
        given = self.elevation_spread_deg
        return DEFAULT_ELEVATION_SPREAD * self.planar if given is None else given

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


def fields_on(layout: Layout, given: Values, antennas: int | None = None) -> Values:
    """The fields of a `Network` on a layout. `antennas` is for a line whose size is not given."""
    if isinstance(layout, Site):
        plausibility.warn_of_units(layout.station_table, layout.user_table)
    if antennas is None and not {"antennas", "panel"} & set(given):
        given = given | {"panel": layout.usual_panel}
    fields = {"coherence": USUAL_COHERENCE} | layout.links() | layout.by_cell(given)
    if fields.get("spread_deg", DEFAULT_SPREAD) is None:  # independent, unless angles are given
        fields |= {"spread_deg": DEFAULT_SPREAD, "angle_deg": given.get("angle_deg")}
    return with_antennas(fields, antennas or USUAL_ANTENNAS)


def with_antennas(fields: Values, line: int | None) -> Values:
    """With `antennas` from any `panel`, or else `line`, unless it is given."""
    panel = PANEL.check(fields.get("panel"))
    return {"antennas": panel[0] * panel[1] if panel else line} | fields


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
    return replace(stations(system)[0], channel=lone_channel(system))
