"""The small system that runs through the lessons, and its random blocks."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tddkit.notebook.claims import listing
from tddlib import Scenario
from tddlib.draws import estimate_from_pilots
from tddlib.maths.arrays import ComplexArray
from tddlib.plumbing.streams import rayleigh
from tddlib.scenario import equal_users

EXAMPLE = Scenario(
    antennas=6, users=4, coherence=30, training=4, forward_snr_db=10, reverse_snr_db=0
)
# This and `draw_blocks` serve users' copies of the lessons of version 0.5.
UNEQUAL = replace(EXAMPLE, forward_snr_db=[0, 5, 10, 15], reverse_snr_db=[-10, -5, 0, 5])


def draw_blocks(system: Scenario, rng: Generator, count: int) -> tuple[ComplexArray, ComplexArray]:
    """True channels H and their estimates Ĥ by (2) and (3), each of shape (count, K, M)."""
    channel = rayleigh(rng, count, system.users, system.antennas)
    return channel, estimate_from_pilots(system, channel, rng)


def describe(system: Scenario, equal: bool = False) -> str:
    """A sentence that gives the system's sizes and its signal-to-noise ratios.

    A lesson whose formulas are only for equal users says `equal=True`, and others are refused.
    """
    if equal and (system.users < 2 or not equal_users(system)):
        raise ValueError(
            "this lesson's example needs two or more equal users, in the paper's model"
        )

    def decibels(values: object) -> str:
        each = np.atleast_1d(np.asarray(values, dtype=float))
        return listing(each if np.ptp(each) else each[:1]).replace("-", "−") + " dB"

    training = f", of which {system.training} are for training" if system.training else ""
    return (
        f"The example has $M = {system.antennas}$ antennas and $K = {system.users}$ users. A block "
        f"lasts $T = {system.coherence}$ symbols{training}. The signal-to-noise ratio (SNR) is "
        f"{decibels(system.forward_snr_db)} on the forward link and "
        f"{decibels(system.reverse_snr_db)} on the reverse link."
    )
