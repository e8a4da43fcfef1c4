"""The experiments by which the lessons check the paper. `ours` holds those that go beyond it."""

from tddlib.maths.powers import large_array_chi
from tddlib.maths.rates import low_snr_rate
from tddlib.scenario import coherence_time
from tddlib.studies.ours.replay import replay as replay_cells  # `replay` is an old module's name
from tddlib.studies.paper.chi_table import chi_table
from tddlib.studies.paper.closed_forms import blind, blind_gross_rate
from tddlib.studies.paper.convergence import shortfall
from tddlib.studies.paper.detection import QPSK, mean_information, on_off_link, power_threshold
from tddlib.studies.paper.dpc import mean_capacities
from tddlib.studies.paper.kernel import effective_channels, repeated_kernel_rate
from tddlib.studies.paper.theorem1 import formula_and_link

__all__ = [
    "QPSK",
    "blind",
    "blind_gross_rate",
    "chi_table",
    "coherence_time",
    "effective_channels",
    "formula_and_link",
    "large_array_chi",
    "low_snr_rate",
    "mean_capacities",
    "mean_information",
    "on_off_link",
    "power_threshold",
    "repeated_kernel_rate",
    "replay_cells",
    "shortfall",
]
