"""A wrong equation must show. Each is spoilt in a copy of the package, and its page is run.

Run as a script, with a page's number and some words of a claim, this prints that claim's verdict.
Without them, it prints some cells of Table I.
"""

import json
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow

ESTIMATE = "02", "estimation error has variance"
THEOREM_1 = "03", "of equation (12)"
LARGE_ARRAY = "04", "large-array value (13)"
THEOREM_2 = "04", "powers (14)"
THEOREM_3 = "05", "at most one bit"
EQUAL_USERS = "07", "adds up to (20)"
NET_RATE = "09", "(21) tends to (22)"
SUMMIT = "10", "Fixed points of (25) and (27)"
THEOREM_4 = "11", "reach the rate (29)"
REMARK_10 = "11", "sampling gives the conditional means"
THEOREM_5 = "12", "interference of (31)"
BY_HAND = "13", "The printed formulas"

# The file in tddlib, its text, the spoilt text, the claim that fails, and whether Table I moves.
SPOILT = {
    "1": ("maths/forward", "h @ a), np.sqrt(snr))", "h @ a), np.sqrt(2 * snr))", THEOREM_1, True),
    "2": ("maths/estimation", "[:, None] * s) + z", "[:, None] * s) + z / 2", ESTIMATE, False),
    "3": ("maths/estimation", "scale = np.sqrt(", "scale = 0.5 * np.sqrt(", ESTIMATE, True),
    "3, zero": ("maths/estimation", "scale = np.sqrt(", "scale = 0 * np.sqrt(", ESTIMATE, None),
    "3, error": ("maths/estimation", "(1 + snr * length)", "(2 + snr * length)", ESTIMATE, True),
    "4": ("maths/zero_forcing", "gram_inverse(h_ds) @ h_ds", "h_ds", THEOREM_1, True),
    "8": ("maths/zero_forcing", "axis=-1) ** -0.5", "axis=-1) ** -0.6", THEOREM_1, None),
    "12": ("maths/rates", "return capacity(zf_", "return 1.2 * capacity(zf_", THEOREM_1, False),
    "12, variance": ("maths/rates", "(error + p * variance)", "error", THEOREM_1, None),
    "13": ("maths/powers", "np.sqrt(antennas /", "np.sqrt(1.2 * antennas /", LARGE_ARRAY, False),
    "14": ("maths/powers", "np.divide(a / b, w,", "np.divide(1 / b, w,", THEOREM_2, False),
    "18, 19": ("studies/paper/detection", "* np.log(levels)", "* 0 * levels", THEOREM_3, False),
    "20": ("maths/rates", "np.sqrt(known) * mean", "known * mean", EQUAL_USERS, None),
    "21": ("maths/rates", "coherence - training - delay", "coherence - training", NET_RATE, True),
    "22": ("maths/rates", "/ (1 + forward_snr) /", "/ forward_snr /", NET_RATE, False),
    "23": ("maths/svh", "return w / c * own,", "return w / (b + c) * own,", SUMMIT, True),
    "24": ("maths/svh", "w / c * b / (b + c)", "w / c", SUMMIT, True),
    "25": ("maths/svh", "+= d.sum(", "+= 4 * d.sum(", SUMMIT, True),
    "27": ("maths/svh", "d.sum(axis=(-2, -1))", "d[..., 0].sum(axis=-1)", SUMMIT, True),
    "IV-B": ("maths/forward", "return np.sqrt(count) *", "return 0.3 *", THEOREM_4, True),
    "29": (
        "maths/rates",
        "squared(gain) / noise)",
        "squared(gain) / noise) * 1.2",
        THEOREM_4,
        True,
    ),
    "29, noise": ("maths/rates", "return 1 + other_", "return 9 + other_", THEOREM_4, True),
    "Remark 10": ("maths/kernel", "[2 * x.real, 2 * x.imag,", "[x.real, x.imag,", REMARK_10, False),
    "31": ("maths/rates", "/ (1 + other_power(g, received))", "", THEOREM_5, True),
    "a deaf receiver": ("link/downlink", "(pilots + noise,", "(0 * pilots + noise,", BY_HAND, True),
}


def run(packages, *arguments):
    environment = os.environ | {"PYTHONPATH": str(packages)}
    done = subprocess.run(
        [sys.executable, __file__, *arguments], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


@cache
def sound(*arguments):
    return run(ROOT, *arguments)


@pytest.mark.parametrize("equation", SPOILT)
def test_a_spoilt_equation_fails_its_claim(equation, tmp_path):
    module, right, wrong, claim, moves = SPOILT[equation]
    for package in ("tddlib", "tddkit"):
        shutil.copytree(ROOT / package, tmp_path / package)
    source = tmp_path / "tddlib" / f"{module}.py"
    text = source.read_text(encoding="utf-8")
    assert text.count(right) == 1
    source.write_text(text.replace(right, wrong), encoding="utf-8")

    assert sound(*claim) == "holds"
    assert run(tmp_path, *claim) == "does not hold"
    if moves is not None:  # the others move it only through N, or are refused by the precoders
        assert (run(tmp_path) != pytest.approx(sound(), rel=1e-6)) == moves


def verdict(number, words):
    """Run a page at quick size, as far as that claim."""
    (path,) = ROOT.glob(f"notebooks/{number}_*.ipynb")
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    parameters, *others = ("".join(c["source"]) for c in cells if c["cell_type"] == "code")
    names = {"__name__": "__main__"}
    exec(f"{parameters}\nquick = True", names)
    for cell in others:
        exec(cell, names)
        for text, claim in names["page"].record["claims"].items():
            if words in text:
                return claim["verdict"]
    raise LookupError(f"page {number} has no claim with {words!r}")


def table1():
    from tddlib import Scenario, evaluate

    sizes = {"antennas": 8, "users": 8, "coherence": 30, "training": 8}
    system = Scenario(**sizes, forward_snr_db=20, reverse_snr_db=10)
    rows = "ZF-Sch-FP(0)", "ZF-UB", "SVH-FP(1)", "Mod-SVH-UB"
    return [evaluate(system, name, draws=100).net_rate for name in rows]


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    print(json.dumps(verdict(*sys.argv[1:]) if sys.argv[1:] else table1()))
