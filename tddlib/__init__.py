"""Rates of multiuser TDD downlinks, after Jose, Ashikhmin, Whiting and Vishwanath (2011).

The names below and those of `tddlib.maths` are the public interface. Other submodules serve the
notebooks.
"""

from tddlib import maths as maths
from tddlib.engine.channels import draw_channels
from tddlib.engine.evaluation import evaluate
from tddlib.engine.sweeps import sweep
from tddlib.plotting import plot_sweep
from tddlib.plumbing import released
from tddlib.registry import (
    Correlated,
    Measured,
    Network,
    Rayleigh,
    Scattering,
    doppler_from_speed,
    user_table,
)
from tddlib.result import Result, difference
from tddlib.scenario import Scenario
from tddlib.schemes import Scheme

__all__ = [
    "Correlated",
    "Measured",
    "Network",
    "Rayleigh",
    "Result",
    "Scattering",
    "Scenario",
    "Scheme",
    "difference",
    "doppler_from_speed",
    "draw_channels",
    "evaluate",
    "plot_sweep",
    "sweep",
    "user_table",
]

__getattr__ = released.attribute
