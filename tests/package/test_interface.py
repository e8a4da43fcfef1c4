"""What `import tddlib` gives."""

import json
import subprocess
import sys
from dataclasses import asdict

from common import unequal

import tddlib
from tddlib import Result, evaluate


def test_public_names():
    classes = ["Correlated", "Measured", "Network", "Rayleigh", "Result"]
    classes += ["Scattering", "Scenario", "Scheme"]
    functions = ["difference", "doppler_from_speed", "draw_channels", "evaluate", "plot_sweep"]
    assert tddlib.__all__ == [*classes, *functions, "sweep", "user_table"]


def test_import_loads_no_notebook_stack():
    code = (
        "import sys, tddlib; print({'matplotlib', 'IPython', 'yaml', 'tddkit'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_result_can_be_saved_as_json():
    r = evaluate(unequal(), "Steady-Sch-FP(1)", draws=100)
    assert Result.from_json(r.to_json()) == r
    assert json.loads(json.dumps(asdict(r)))["user_rates"] == list(r.user_rates)
