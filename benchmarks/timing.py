"""Timers that the benchmarks share. Importing this holds BLAS to one thread."""

import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
os.environ.update(VECLIB_MAXIMUM_THREADS="1")


def timed(work, *arguments, **options):
    """The result, and the seconds that it took."""
    start = time.perf_counter()
    result = work(*arguments, **options)
    return result, time.perf_counter() - start


def race(*works, rounds=5):
    """Each work's result and median time. They take turns, so a busy machine slows all alike."""
    runs = [[timed(work) for work in works] for _ in range(rounds)]
    return [sorted(own, key=lambda run: run[1])[rounds // 2] for own in zip(*runs, strict=True)]


def _job(work, arguments, options):
    result, seconds = timed(work, *arguments, **options)
    return result, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def alone(work, *arguments, **options):
    """`timed` in a new process, with the peak memory (in MB, on Linux) that is then its own."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_job, work, arguments, options).result()
