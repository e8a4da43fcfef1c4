"""Rates of multiuser TDD downlinks, after Jose, Ashikhmin, Whiting and Vishwanath (2011).

The names below are the public interface. Submodules serve the notebooks, and may change.
"""

from tddlib.evaluation import evaluate
from tddlib.plotting import plot_sweep
from tddlib.result import Result
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme
from tddlib.sweeps import sweep

__all__ = ["Result", "Scenario", "Scheme", "evaluate", "plot_sweep", "sweep"]
