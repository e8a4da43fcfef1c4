"""Where the extensions join the pipeline: their names, and the parts that a system needs."""

from tddlib.extensions.conventions import Average, Beam, Equal
from tddlib.extensions.correlated.scattering import Scattering
from tddlib.extensions.correlated.supplied import Correlated
from tddlib.extensions.measured import Measured
from tddlib.extensions.measured.downlink import StoredDownlink
from tddlib.extensions.moving.ageing import doppler_from_speed
from tddlib.extensions.moving.frame import MovingFrame
from tddlib.extensions.networks.downlink import NetworkDownlink
from tddlib.extensions.networks.max_min import MaxMin
from tddlib.extensions.networks.mmse import MulticellMmse
from tddlib.extensions.networks.network import Network, simplest
from tddlib.extensions.steady import Steady
from tddlib.link.downlink import Downlink
from tddlib.link.frame import Frame
from tddlib.precoders.base import Precoder
from tddlib.scenario import Scenario, System

__all__ = ["Correlated", "Measured", "Network", "Scattering", "doppler_from_speed", "simplest"]

FAMILIES: dict[str, Precoder] = {
    "M-MMSE": MulticellMmse(),
    "Steady": Steady(),
    "Steady-Sch": Steady(select=True),
}
CONVENTIONS = Beam(), Average(), Equal(), MaxMin()


def downlink_for(system: System) -> Downlink:
    """A system's downlink, with its frame. For the paper's it is `Downlink`, with `Frame`."""
    if not isinstance(system, Scenario | Network):
        raise ValueError(f"scenario = {system!r}: must be a Scenario or a Network")
    system = simplest(system)
    frame = MovingFrame(system) if system.ages else Frame(system)
    if isinstance(system, Network):
        return NetworkDownlink(system, frame)
    if isinstance(system.channel, Measured):
        return StoredDownlink(system, frame)
    return Downlink(system, frame)
