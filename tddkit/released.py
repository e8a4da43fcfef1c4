"""What only earlier releases' Snakefiles and notebooks use. See `tddlib.plumbing.released`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from tddkit.build import plan
from tddkit.build.receipts import key  # noqa: F401
from tddlib.maths.arrays import ComplexArray, mean_and_stderr
from tddlib.studies.paper.kernel import kernel_rates, receiver_rates

REPEATS = 10


class Build(plan.Build):
    """Version 0.2 gave each rule a stamp as its input."""

    def _stamp(self, *_: object, **__: object) -> Any:
        return self.decide

    notebook_stamp = scenario_stamp = layout_stamp = _stamp


def brief(doing: object) -> Callable[[object], bool]:
    """A filter that passes everything, since `Build` sets its own."""
    return lambda record: True


def few_samples(
    effective: ComplexArray, pilots: int, sizes: Sequence[int], rng: Generator
) -> dict[str, tuple[float, float]]:
    """Remark 10's plug-in gross rate from a few samples: its mean and spread over repeats.

    `effective` is a pool of G, (n, R, K, K), at least twice the largest of `sizes`. The
    kernel is averaged over its own samples, or over as many fresh ones.
    """
    outcomes = {}
    for size in sizes:
        runs = []
        for _ in range(REPEATS):
            samples, fresh = effective[rng.choice(len(effective), (2, size), replace=False), 0]
            runs.append(
                [kernel_rates(samples, on, pilots, rng)[0].mean() for on in (samples, fresh)]
            )
        for kind, rates in zip(("reused", "fresh"), np.transpose(runs), strict=True):
            outcomes[f"{size} samples, {kind}"] = float(rates.mean()), float(rates.std(ddof=1))
    return outcomes


def other_powers(
    effective: ComplexArray, pilots: int, boosts: Sequence[float], rng: Generator
) -> dict[str, tuple[float, float]]:
    """The held-out gross rate and its standard error, with the pilots' power multiplied."""
    samples, scored = np.array_split(effective, 2)
    return {
        f"pilot power × {boost:g}": mean_and_stderr(
            receiver_rates(samples, scored, pilots, rng, boost)[1].mean(axis=1)
        )
        for boost in boosts
    }
