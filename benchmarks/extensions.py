"""What moving users and several cells cost."""

import itertools
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

from timing import alone, race  # before NumPy loads

# isort: split
import baseline
import numpy as np

from tddlib import Network, Scattering, Scenario, Scheme, evaluate, sweep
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


def panels():
    """RZF on a planar panel against a line of as many antennas: the time's ratio."""
    for panel in ((4, 8), (8, 8), (8, 16)):
        antennas, angles = panel[0] * panel[1], np.linspace(-60, 60, 8)
        frame = {"coherence": 200, "training": 8, "forward_snr_db": 10, "reverse_snr_db": 0}
        cell = partial(Scenario, antennas=antennas, **frame)
        pairs = {
            "one cell": [
                cell(channel=Scattering(angles)),
                cell(channel=Scattering(angles, panel=panel, elevation_spread_deg=5)),
            ],
            "the running example": [
                Network.grid(training=10, antennas=antennas),
                Network.grid(training=10, panel=panel, height_m=23.5),
            ],
        }
        for name, pair in pairs.items():
            works = (partial(evaluate, system, "RZF", progress=False) for system in pair)
            (_, line), (_, planar) = race(*works, rounds=3)
            print(f"{panel}, {name}: {planar / line:.2f}", flush=True)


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


def training(seeds=range(100, 190)):
    """What the searched training loses against a scan on other draws, on random systems."""
    from random_systems import ANYWHERE, random_system

    warnings.simplefilter("ignore")
    losses = {0: [], 1: []}
    for seed in seeds:
        family, pilots = ANYWHERE[seed % 7], int(seed % 5 == 0)
        if family in ("Scheme-2", "ZF-Sch") and seed % 4 > 1:  # these are slow to scan
            family = "Scheme-1"
        name = f"{family}-FP({pilots})"
        system = random_system(seed, network=seed % 3 > 0, longest=60 if pilots else 200)
        chosen, every = evaluate(system, name, draws=2000).training, system.training_lengths(pilots)
        lengths = sorted({*every[:25], *every[25 : every.stop * 2 // 3 : 3], chosen})
        scan = sweep(system, name, training=lengths, draws=2000, seed=1).set_index("training")
        best = scan.loc[scan.net_rate.idxmax()]
        losses[pilots].append(
            (1 - scan.net_rate[chosen] / best.net_rate, best.stderr / best.net_rate)
        )
    for pilots, found in losses.items():
        loss, error = max(found)
        print(f"FP({pilots}), {len(found)} systems: at worst {loss:.2%}, with error {error:.2%}")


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
