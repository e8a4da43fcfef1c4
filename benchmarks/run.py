"""Time the library against its baselines, on one thread.

./run python benchmarks/run.py solver rzf reduced correlated workers pytorch estimator search
./run python benchmarks/run.py growth large
./run python benchmarks/run.py ageing network panels drops training joint
./run python benchmarks/run.py conventions coverage memory
./run python benchmarks/run.py rerun build tests seeds

With no names it runs the first two sets. The last runs whole commits, and takes over an hour.
"""

import sys
import warnings
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

from timing import alone, race, timed  # before NumPy loads

# isort: split
import baseline
import builds
import extensions
import measured
import numpy as np

from tddlib import Rayleigh, Scattering, Scenario, Scheme, evaluate, sweep
from tddlib.draws import draw_estimates
from tddlib.engine.search import Search
from tddlib.maths.arrays import mean_and_stderr
from tddlib.plumbing.memo import one_call
from tddlib.plumbing.streams import Stage
from tddlib.precoders import svh
from tddlib.studies.paper.kernel import effective_channels, kernel_rates, receiver_rates

TABLE = Scenario(
    antennas=8, users=8, coherence=30, training=8, forward_snr_db=30, reverse_snr_db=20
)
REDUCED = Rayleigh(reduced=True)


def solver():
    """Mod-SVH-UB at 30 dB: a whole `evaluate`, against the plain loop's precoders alone."""
    estimate = draw_estimates(TABLE, np.random.default_rng(0), 500)
    rows = svh.sample_rows(TABLE, estimate, 50, np.random.default_rng(1)).swapaxes(1, 2).copy()
    (slow, slow_time), (_, fast_time) = race(
        lambda: np.array([baseline.mod_svh(channels) for channels in rows]),
        lambda: evaluate(TABLE, "Mod-SVH-UB", draws=len(rows)),
    )
    print(f"{slow_time / fast_time:.1f} times as fast ({slow_time:.2f} s, {fast_time:.2f} s)")
    fast = svh.Svh(50).rule(TABLE, 8, 0)(estimate, np.random.default_rng(1))[0]
    fresh = svh.sample_rows(TABLE, estimate, 200, np.random.default_rng(2))
    theirs, ours = (svh.gains(fresh, a).objective(np.ones(8)) for a in (slow, fast))
    gain, stderr = mean_and_stderr((ours - theirs) / theirs.mean())
    print(f"rate {gain:+.2%} ± {stderr:.2%}, on the same estimates and error samples")


def rzf():
    """RZF-FP(0): a whole `evaluate`, against Sionna's precoder at the best of three batch sizes."""
    if not find_spec("sionna"):
        return print("skipped: Sionna is not installed; see docs/performance.md")
    for users, antennas, draws in ((8, 8, 20_000), (16, 64, 4000), (64, 256, 800)):
        system = replace(TABLE, antennas=antennas, users=users, training=users, coherence=200)
        sizes = [entries // (users * antennas) for entries in (2**15, 2**17, 2**19)]
        ours, reduced, *theirs = race(
            partial(evaluate, system, "RZF-FP(0)", draws=draws),
            partial(evaluate, replace(system, channel=REDUCED), "RZF-FP(0)", draws=draws),
            *(partial(baseline.sionna_rzf, system, draws, size) for size in sizes),
            rounds=9,
        )
        rate, seconds = min(theirs, key=lambda run: run[1])
        same = evaluate(system, Scheme.named("RZF", power="beam"), draws=draws).gross_rate
        print(
            f"{users} × {antennas}: {seconds / ours[1]:.2f} times its speed ({ours[1]:.2f} s), and "
            f"{seconds / reduced[1]:.2f} with reduced draws; with beam power, gross rates "
            f"{same:.1f} and {rate:.1f}"
        )


def reduced():
    """RZF-FP(0) for 16 users, on 2000 draws: reduced draws against full ones."""
    sizes = 64, 256, 1024, 4096
    systems = [replace(TABLE, antennas=m, users=16, training=16, coherence=200) for m in sizes]
    run = partial(evaluate, scheme="RZF-FP(0)", draws=2000, progress=False)
    runs = race(*(partial(run, replace(s, channel=c)) for s in systems for c in (None, REDUCED)))
    for size, (full, slow), (fast, seconds) in zip(sizes, runs[::2], runs[1::2], strict=True):
        gap = (fast.net_rate - full.net_rate) / np.hypot(fast.stderr, full.stderr)
        print(
            f"M = {size}: {slow / seconds:.1f} times as fast, in {seconds / runs[1][1]:.2f} of its "
            f"time at M = {sizes[0]}; the rates are {gap:+.1f} standard errors apart"
        )


def correlated():
    """M = 128 and K = 16, from a cold start: local scattering against the paper's model."""
    plain = replace(TABLE, antennas=128, users=16, training=16, coherence=200)
    scattered = replace(plain, channel=Scattering(np.linspace(-60, 60, 16), 10))
    for scheme in ("ZF-FP(0)", "RZF-FP(0)"):
        for draws in (None, 10_000):
            runs = [
                [alone(evaluate, s, scheme, draws=draws)[1:] for s in (plain, scattered)]
                for _ in range(3)
            ]
            (short, _), (long, memory) = np.median(runs, axis=0)
            print(
                f"{scheme}, {draws or 'default'} draws: ratio {long / short:.1f}, {memory:.0f} MB"
            )


def _two_against_one(schemes):
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # as when a scheme stays in this process
        (one, slow), (two, fast) = (
            timed(sweep, TABLE, schemes, forward_snr_db=range(0, 31, 2), workers=n) for n in (1, 2)
        )
    print(f"{slow / fast:.2f} times as fast ({slow:.1f} s); same numbers: {one.equals(two)}")


def workers():
    """A sweep of Mod-SVH-FP(1) on two workers against one. Start-up is included."""
    _two_against_one("Mod-SVH-FP(1)")


def pytorch():
    """Likewise with a PyTorch precoder, whose threads have already run in the caller."""
    if not find_spec("torch"):
        return print("skipped: PyTorch is not installed")
    import torch

    def mine(h_hat, scenario):
        return torch.linalg.pinv(torch.from_numpy(h_hat))

    torch.ones(2000, 2000).square().sum()
    _two_against_one(Scheme(mine, forward_pilots=1))


def estimator():
    """Theorem 4 for ZF-Sch at 30 dB, N = 7: fit on n draws of G, and score on n more."""
    scheme, rng = Scheme.named("ZF-Sch-UB", users_served=7), np.random.default_rng(0)
    stages = Stage.FIT, Stage.REPORT
    many = [effective_channels(TABLE, scheme, 0, 200_000, stage)[:, 0] for stage in stages]
    few = [g[:20_000] for g in many]
    for pilots in (1, 2, 4, 8):
        runs = {"ours": timed(receiver_rates, *few, pilots, rng)}
        if pilots <= 2:
            runs["all pairs"] = timed(kernel_rates, *few, pilots, rng)
        runs["ours, 10 times the draws"] = timed(receiver_rates, *many, pilots, rng)
        for name, ((plug_in, held_out), seconds) in runs.items():
            rate, stderr = mean_and_stderr(held_out)
            print(
                f"FP({pilots}), {name}: {seconds:.2f} s, ratio {seconds / runs['ours'][1]:.1f}; "
                f"gross held-out {rate:.2f} ± {stderr:.2f}, plug-in {plug_in.mean():.2f}"
            )


def search():
    """One point of Fig. 7, from a cold start: every N and training length, on 2500 draws."""
    system = replace(TABLE, antennas=32, training=None, forward_snr_db=0, reverse_snr_db=-10)
    pairs = [(t, n) for t in system.training_lengths(0) for n in range(1, 9)]
    rng = np.random.default_rng(0)

    def plain(pair):
        return baseline.net_rate(system, *pair, 2500, rng)

    def batched(pair):
        scheme = Scheme.named("ZF-Sch-FP(0)", users_served=pair[1])
        return evaluate(replace(system, training=pair[0]), scheme, draws=2500).net_rate

    with one_call():  # as inside `evaluate`
        ours, seconds = timed(Search(system, 0).choose, Scheme.named("ZF-Sch-FP(0)"), 2500)
    print(f"ours: {seconds:.3f} s, picks {ours.training, ours.served}")
    for rate in (plain, batched):
        theirs, slow = timed(max, pairs, key=rate)
        print(f"{rate.__name__}, fresh for each pair: ratio {slow / seconds:.0f}, picks {theirs}")


def growth():
    """Ten times the default draws."""
    for scheme in ("ZF-Sch-FP(0)", "ZF-Sch-FP(2)", "Mod-SVH-FP(1)", "Steady-Sch-FP(0)"):
        result, short, _ = alone(evaluate, TABLE, scheme)
        _, long, memory = alone(evaluate, TABLE, scheme, draws=10 * result.draws)
        print(f"{scheme}: {short:.1f} s, ratio {long / short:.1f}, {memory:.0f} MB")


def large():
    """M = 1024 and K = 64, at the default draws."""
    system = replace(TABLE, antennas=1024, users=64, training=64, coherence=200)
    for scheme in ("ZF-FP(0)", "RZF-FP(1)", "SVH-FP(1)"):
        r, seconds, memory = alone(evaluate, system, scheme)
        print(f"{scheme}: {r.net_rate:.1f} ± {r.stderr:.2f}, {seconds:.1f} s, {memory:.0f} MB")


def joint():
    """A cell of ZF-Sch at an error of 0.4%: the joint decoder against ZF-Sch-FP(1)."""
    schemes = Scheme.named("ZF-Sch", decoder="joint"), "ZF-Sch-FP(1)"
    for snr in (5, 15, 30):
        system = replace(TABLE, forward_snr_db=snr, reverse_snr_db=snr - 10)
        runs = (partial(evaluate, system, scheme, rtol=0.004) for scheme in schemes)
        (ours, seconds), (fixed, usual) = race(*runs, rounds=3)
        print(
            f"{snr} dB: ratio {seconds / usual:.2f} ({seconds:.2f} s, {usual:.2f} s); errors "
            f"{ours.stderr / ours.net_rate:.2%} and {fixed.stderr / fixed.net_rate:.2%}; "
            f"the bounds are {1 - ours.net_rate / ours.upper_rate:.2%} apart"
        )


if __name__ == "__main__":
    quick = (solver, rzf, reduced, correlated, workers, pytorch, estimator, search, growth, large)
    more = (
        extensions.ageing,
        extensions.network,
        extensions.panels,
        extensions.drops,
        extensions.training,
        extensions.conventions,
        measured.coverage,
        measured.memory,
        joint,
    )
    whole = builds.rerun, builds.build, builds.tests, builds.seeds
    known = {f.__name__: f for f in (*quick, *more, *whole)}
    names = sys.argv[1:] or [f.__name__ for f in quick]
    if not set(names) <= set(known):
        sys.exit(__doc__)
    for name in names:
        print(f"\n{name}: {known[name].__doc__}")
        known[name]()
