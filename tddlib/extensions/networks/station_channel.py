"""A network's links to one station, as the channel model of a `Scenario`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tddlib.extensions.correlated import scattering
from tddlib.extensions.networks.station import Links, OwnCell, Station
from tddlib.fading import Channel, Fading
from tddlib.maths.arrays import ComplexArray, FloatArray
from tddlib.plumbing.memo import remembered
from tddlib.scenario import fixed_training

if TYPE_CHECKING:
    from tddlib.extensions.networks.network import Network

FAINTEST_DB = -400  # what stands for -inf in a station's arithmetic


def lone_channel(network: "Network") -> Channel | None:
    """That of a network of one cell."""
    if network.angle_deg is None:
        return None
    spread, elevation = network.spread_deg, network.elevation_deg
    return scattering.Scattering(
        angle_deg=network.angle_deg.ravel(),
        spread_deg=np.ravel(spread) if np.ndim(spread) else spread,
        elevation_spread_deg=network.elevation_spread,
        elevation_deg=0.0 if elevation is None else elevation.ravel(),
        panel=network.panel,
    )


@dataclass(frozen=True)
class AtStation(Channel):
    """The channel model of one station of a network."""

    network: "Network"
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
            panel=(net.panel or (1, net.antennas)) if net.planar else None,
            elevation=np.radians(self._to(0 if net.elevation_deg is None else net.elevation_deg)),
            elevation_spread=np.radians(net.elevation_spread),
        )


@remembered(1)  # a user's function may ask for them in every batch
def _own_covariances(channel: AtStation) -> ComplexArray:
    links = channel._links(1)
    return links.on_antennas(links.covariances()[links.served])
