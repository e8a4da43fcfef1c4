"""Rates of multiuser TDD downlinks, after Jose, Ashikhmin, Whiting and Vishwanath (2011).

The names below are the public interface. Submodules serve the notebooks.
"""

from tddlib import released
from tddlib.engine.evaluation import evaluate
from tddlib.engine.sweeps import sweep
from tddlib.parts import Correlated, Measured, Network, Scattering, doppler_from_speed
from tddlib.plotting import plot_sweep
from tddlib.result import Result, difference
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme

__all__ = [
    "Correlated",
    "Measured",
    "Network",
    "Result",
    "Scattering",
    "Scenario",
    "Scheme",
    "difference",
    "doppler_from_speed",
    "evaluate",
    "plot_sweep",
    "sweep",
]

__getattr__ = released.attribute
