"""Time the library against its baselines, on one thread.

./run python benchmarks/run.py [solver estimator search growth large build]

With no names it runs all but `build`, which rebuilds the paper twice.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import baseline
import numpy as np

from tddlib import Scenario, Scheme, cli, evaluate
from tddlib.arrays import mean_and_stderr
from tddlib.channel import Stage, draw_estimates
from tddlib.precoders import svh
from tddlib.engine.search import choose
from tddlib.studies.kernel import effective_channels, kernel_rates, receiver_rates

TABLE = Scenario(
    antennas=8, users=8, coherence=30, training=8, forward_snr_db=30, reverse_snr_db=20
)


def timed(work, *arguments, **options):
    start = time.perf_counter()
    result = work(*arguments, **options)
    return result, time.perf_counter() - start


def solver():
    """Mod-SVH at 30 dB: the same estimates and error samples, scored on fresh errors; best of 3."""
    estimate = draw_estimates(TABLE, np.random.default_rng(0), 1000)

    def plain(rng):
        rows = svh.sample_rows(TABLE, estimate, 50, rng).swapaxes(1, 2).copy()
        return np.array([baseline.mod_svh(channels) for channels in rows])

    def library(rng):
        return svh.Svh(50).rule(TABLE, 8, 0)(estimate, rng)[0]

    (slow, slow_time), (fast, fast_time) = (
        min((timed(work, np.random.default_rng(1)) for _ in range(3)), key=lambda run: run[1])
        for work in (plain, library)
    )
    fresh = svh.sample_rows(TABLE, estimate, 200, np.random.default_rng(2))
    theirs, ours = (svh.gains(fresh, a).objective(np.ones(8)) for a in (slow, fast))
    gain, stderr = mean_and_stderr((ours - theirs) / theirs.mean())
    print(f"{slow_time / fast_time:.1f} times as fast ({slow_time:.2f} s, {fast_time:.2f} s)")
    print(f"rate {gain:+.2%} ± {stderr:.2%}")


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

    ours, seconds = timed(choose, system, Scheme.named("ZF-Sch-FP(0)"), 0, 2500)
    print(f"ours: {seconds:.3f} s, picks {ours}")
    for rate in (plain, batched):
        theirs, slow = timed(max, pairs, key=rate)
        print(f"{rate.__name__}, fresh for each pair: ratio {slow / seconds:.0f}, picks {theirs}")


def job(scenario, scheme, draws):
    result, seconds = timed(evaluate, scenario, scheme, draws=draws)
    return result, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def alone(*arguments):
    """`job` in a new process, so that the peak memory (in MB, on Linux) is its own."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(job, *arguments).result()


def growth():
    """Ten times the default draws."""
    for scheme in ("ZF-Sch-FP(0)", "ZF-Sch-FP(2)", "Mod-SVH-FP(1)", "Steady-Sch-FP(0)"):
        result, short, _ = alone(TABLE, scheme, None)
        _, long, memory = alone(TABLE, scheme, 10 * result.draws)
        print(f"{scheme}: {short:.1f} s, ratio {long / short:.1f}, {memory:.0f} MB")


def large():
    """M = 1024 and K = 64, at the default draws."""
    system = replace(TABLE, antennas=1024, users=64, training=64, coherence=200)
    for scheme in ("ZF-FP(0)", "RZF-FP(1)", "SVH-FP(1)"):
        r, seconds, memory = alone(system, scheme, None)
        print(f"{scheme}: {r.net_rate:.1f} ± {r.stderr:.2f}, {seconds:.1f} s, {memory:.0f} MB")


def build():
    """`snakemake all` in a new folder: quick, then full on two cores and on one."""
    seconds = []
    for options in (["-c2", "--config", "quick=true"], ["-c2"], ["-c1"]):
        with tempfile.TemporaryDirectory() as folder:
            cli.init(Path(folder))
            command = [sys.executable, "-m", "snakemake", "all", *options]
            seconds.append(
                timed(subprocess.run, command, cwd=folder, check=True, capture_output=True)[1]
            )
    quick, two, one = seconds
    memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(
        f"quick {quick:.0f} s; full {two:.0f} s on 2 cores, {one:.0f} s on 1: ratio {one / two:.2f}"
    )
    print(f"largest job {memory:.0f} MB")


if __name__ == "__main__":
    known = {f.__name__: f for f in (solver, estimator, search, growth, large, build)}
    names = sys.argv[1:] or list(known)[:-1]
    if not set(names) <= set(known):
        sys.exit(__doc__)
    for name in names:
        print(f"\n{name}: {known[name].__doc__}")
        known[name]()
