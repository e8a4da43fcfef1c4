"""Rates of multiuser TDD downlinks, after Jose, Ashikhmin, Whiting and Vishwanath (2011).

The names below are the public interface. Submodules serve the notebooks.
"""

from tddlib import released  # noqa: F401
from tddlib.channels.correlated import Correlated
from tddlib.channels.measured.model import Measured
from tddlib.channels.scattering import Scattering
from tddlib.engine.evaluation import evaluate
from tddlib.engine.sweeps import sweep
from tddlib.plotting import plot_sweep
from tddlib.result import Result
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme

__all__ = [
    "Correlated",
    "Measured",
    "Result",
    "Scattering",
    "Scenario",
    "Scheme",
    "evaluate",
    "plot_sweep",
    "sweep",
]
