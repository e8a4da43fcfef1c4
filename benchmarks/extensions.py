"""What moving users and several cells cost."""

import itertools
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from timing import alone, race  # before NumPy loads

# isort: split
import baseline
import numpy as np

from tddlib import Network, Scenario, Scheme, evaluate, sweep
from tddlib.tables import over_drops

sys.path.append(str(Path(__file__).parents[1] / "tests"))

BOOK = [Scheme.named(name, power="beam") for name in ("MR", "ZF", "M-MMSE")]


def ageing():
    """`evaluate` with a Doppler of 0.005 against none, at the default draws: the time's ratio."""
    names = ["MR", "ZF", "RZF", "ZF-Sch", "Steady", "ZF-UB", "ZF-FP(1)", "RZF-FP(2)", "SVH-FP(1)"]
    for antennas, users in ((8, 4), (32, 8)):
        for coherence in (30, 300):
            size = {"antennas": antennas, "users": users, "training": users, "coherence": coherence}
            still, ratios = Scenario(**size, forward_snr_db=20, reverse_snr_db=10), []
            for name in names:
                seeds = iter(range(6))  # a new one each time, so that nothing is remembered

                def work(doppler, name=name, still=still, seeds=seeds):
                    evaluate(
                        replace(still, doppler=doppler), name, seed=next(seeds), progress=False
                    )

                (_, short), (_, long) = race(partial(work, 0), partial(work, 0.005), rounds=3)
                ratios.append(f"{name} {long / short:.1f}")
            print(f"M = {antennas}, K = {users}, T = {coherence}: {', '.join(ratios)}", flush=True)


def _gross(network, draws=200, **axes):
    return sweep(network, BOOK, draws=draws, progress=False, **axes).gross_rate.to_numpy()


def network():
    """One drop of the book's running example: MR, ZF and M-MMSE at 200 draws, as one `sweep`."""
    drop = Network.grid(training=10)
    plain = partial(baseline.plain_network, drop, 200, np.random.default_rng(0))
    works = plain, partial(_gross, drop), partial(_gross, Network.grid())
    (theirs, slow), (ours, fast), (_, searched) = race(*works, rounds=3)
    print(f"{slow / fast:.1f} times as fast ({fast:.1f} s); rates {ours.round()}, {theirs.round()}")
    print(f"with the training searched: {searched / fast:.1f} times as long", flush=True)
    for draws, drops in ((200, 1), (2000, 1), (200, 3)):
        _, seconds, memory = alone(_gross, drop, draws, drop=range(drops))
        print(f"{draws} draws, {drops} drops: {seconds:.1f} s, {memory:.0f} MB", flush=True)


def drops():
    """The running example's gross rate for each cell, over ten drops, at the shortest training."""
    equal = [Scheme.named(name, power="equal") for name in ("MR", "ZF", "M-MMSE")]
    for reuse, schemes in ((1, BOOK), (2, BOOK), (4, BOOK), (1, equal)):
        grid = Network.grid(reuse=reuse, training=10 * reuse)
        table = over_drops(
            sweep(grid, schemes, drop=range(10), draws=200, workers=2, progress=False)
        )
        for row in table.itertuples():
            rate = row.gross_rate / grid.cells
            print(
                f"reuse {reuse}, {row.scheme}: {rate:.1f} ± {rate * row.stderr / row.net_rate:.1f}"
            )


def conventions(seeds=100):
    """The spread over seeds, as a share of the stated error, under each power convention."""
    from coverage_table import POWERS, SYSTEMS, ratios

    for name, kind, power in itertools.product(("RZF", "RZF-FP(1)"), SYSTEMS, POWERS):
        rate, users, lead = ratios(kind, power, name, seeds)
        print(
            f"{name}, {kind}, {power}: rate {rate:.2f}; users {users.min():.2f} to "
            f"{users.max():.2f}; lead over MR {lead:.2f}",
            flush=True,
        )
