"""The explorer, at full size and through its real sliders, against `tddlib.evaluate`."""

import re
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import ROOT
from jupyter_core.paths import jupyter_path
from stored_site import notebook_pages
from tabs import DESKTOP, PHONE, opened

from tddkit.notebook.explorer import Grid, explorer
from tddlib import Scenario, evaluate, maths
from tddlib.schemes import resolve
from tddlib.studies.paper.eta_grid import eta_rows

pytestmark = pytest.mark.slow

NOTEBOOK = ROOT / "notebooks/24_explorer.ipynb"
SLIDERS = {
    "antennas": "Antennas M",
    "users": "Users K",
    "coherence": "Block length T",
    "forward_snr_db": "Forward SNR",
    "reverse_snr_db": "Reverse SNR",
}
SETTINGS = {
    "the running example": (6, 4, 30, 10, 0),
    "Table I": (8, 8, 30, 20, 10),
    "Fig. 7 at low SNR": (32, 8, 30, -10, -20),
    "Fig. 8 at high SNR": (32, 8, 30, 30, 20),
    "more users than antennas": (4, 12, 50, 10, 0),
    "N = K = M": (4, 4, 10, 0, -10),
    "one user in a long block": (2, 1, 200, 5, -5),
}
ANSWER = re.compile(r"train for (\d+) symbols? and serve (\d+) of .* is ([\d.]+) ± ([\d.]+) bit")
REFERENCE_RTOL = 0.002  # with the explorer's 0.25%, a miss of 1% is three standard errors
REFERENCE_SEED = 1  # not the notebook's
# For each piece of text: its words, and its colour followed by the backgrounds behind it.
LAYERS = """root => [...root.querySelectorAll("*")]
  .filter((one) => one.checkVisibility())
  .filter((one) => [...one.childNodes].some((node) => node.nodeType === 3 && node.data.trim()))
  .map((one) => {
    const colours = [getComputedStyle(one)[one instanceof SVGElement ? "fill" : "color"]];
    for (let box = one; box; box = box.parentElement)
      colours.push(getComputedStyle(box).backgroundColor);
    return [one.textContent, colours];
  })"""


@pytest.fixture(scope="module")
def path(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("explorer")
    with chdir(folder):
        notebook_pages([NOTEBOOK])
    return folder / "reports" / f"{NOTEBOOK.stem}.html"


@pytest.fixture(scope="module")
def tab(browser, path):
    with opened(browser, path, PHONE) as tab:
        yield tab


def slider(tab, name):
    return tab.get_by_role("slider", name=SLIDERS[name], exact=True)


def spoken(control):
    """The value that a screen reader is given."""
    return float(control.get_attribute("aria-valuetext").split()[0].replace("−", "-"))


def set_by_keyboard(tab, setting):
    slider(tab, "antennas").focus()
    for name, value in zip(SLIDERS, setting, strict=True):
        control = slider(tab, name)
        stops = [*map(float, control.get_attribute("data-stops").split())]
        steps = stops.index(value) - stops.index(spoken(control))
        for _ in range(abs(steps)):
            tab.keyboard.press("ArrowRight" if steps > 0 else "ArrowLeft")
        assert spoken(control) == value
        tab.keyboard.press("Tab")


def answer(tab):
    return tab.locator("main").get_by_role("status").inner_text()


def best(tab):
    """The training, N, the net rate and its standard error."""
    training, served, rate, stderr = ANSWER.search(answer(tab)).groups()
    return int(training), int(served), float(rate), float(stderr)


def listed(tab, table):
    cells = tab.locator(f"table.{table} td").all_text_contents()
    return np.array([cell.replace("–", "nan") for cell in cells], dtype=float).reshape(-1, 4)


def reference(setting, scheme="ZF-Sch-FP(0)", training=None):
    system = Scenario(**dict(zip(SLIDERS, setting, strict=True)), training=training)
    result = evaluate(system, scheme, seed=REFERENCE_SEED, rtol=REFERENCE_RTOL, draws=2_000_000)
    assert result.precision_met
    return result


@pytest.mark.parametrize("setting", SETTINGS.values(), ids=SETTINGS)
def test_the_best_rate_is_within_1_percent_of_evaluate(tab, setting):
    set_by_keyboard(tab, setting)
    training, served, rate, stderr = best(tab)
    expected = reference(setting)
    assert rate == pytest.approx(expected.net_rate, rel=0.01)
    assert 0 < stderr < 0.004 * rate
    assert served == expected.users_served
    # Neighbouring lengths can be all but equal, so the choice is judged by its rate.
    lengths, _, rates, _ = listed(tab, "by-training").T
    assert rates[lengths == training] == rate == rates.max()
    assert rates[lengths == expected.training] == pytest.approx(rate, rel=0.002)


def test_the_curves_agree_with_evaluate_away_from_their_peaks(tab):
    setting = SETTINGS["the running example"]
    set_by_keyboard(tab, setting)
    by_training, by_served = listed(tab, "by-training"), listed(tab, "by-served")
    assert list(by_training[:, 0]) == [*range(4, 29)] and list(by_served[:, 1]) == [1, 2, 3, 4]
    for training, served, rate, _ in (*by_training[[0, 15, -1]], *by_served[[0, -1]]):
        scheme = replace(resolve("ZF-Sch-FP(0)"), users_served=int(served))
        assert rate == pytest.approx(reference(setting, scheme, int(training)).net_rate, rel=0.01)


def test_the_frame_and_the_charts_draw_those_numbers(tab):
    set_by_keyboard(tab, SETTINGS["Table I"])
    training = best(tab)[0]
    widths = np.array([part.bounding_box()["width"] for part in tab.locator(".frame div").all()])
    assert 30 * widths / widths.sum() == pytest.approx([training, 1, 29 - training], abs=0.05)
    for name in ("by-training", "by-served"):
        chart, rates = tab.locator(f"svg.{name}"), listed(tab, name)[:, 2]
        points = [p.split(",") for p in chart.locator("polyline").get_attribute("points").split()]
        across, down = np.array(points, dtype=float).T
        labels = chart.locator("text[text-anchor=end]").all_text_contents()
        lines = [re.search(r",(.*)H", p.get_attribute("d"))[1] for p in chart.locator("path").all()]
        axis = np.array([lines, labels], dtype=float)[:, ::-1]
        assert np.interp(down, *axis) == pytest.approx(rates, abs=0.01)
        assert float(chart.locator("circle").last.get_attribute("cx")) == across[rates.argmax()]


def test_a_block_too_short_for_data(tab):
    set_by_keyboard(tab, (6, 4, 5, 10, 0))
    assert "too short" in answer(tab) and "6 symbols, where it has 5" in answer(tab)
    assert tab.locator("svg.by-training").is_hidden()
    set_by_keyboard(tab, (6, 8, 10, 10, 0))  # room for one symbol of data
    assert tab.locator("svg.by-training").is_visible() and len(listed(tab, "by-training")) == 1


def test_a_rate_of_zero(tab):
    setting = 2, 8, 20, -10, -10
    set_by_keyboard(tab, setting)
    assert "The net rate is zero" in answer(tab) and not listed(tab, "by-served")[:, 2].any()
    system = Scenario(**dict(zip(SLIDERS, setting, strict=True)))
    assert evaluate(system, "ZF-Sch-FP(0)").net_rate == 0


def test_every_corner_of_the_grid_gives_numbers(tab):
    controls = [slider(tab, name) for name in SLIDERS]
    for control in controls:
        control.press("Home")
    for step in range(1, 2 ** len(controls) + 1):  # a Gray code: one slider moves at each step
        control = controls[min((step & -step).bit_length(), len(controls)) - 1]
        control.press("End" if control.input_value() == "0" else "Home")
        shown = answer(tab) + tab.locator(".results").inner_html()
        assert not re.search("NaN|Infinity|undefined", shown), step


def test_it_starts_at_the_example_fits_a_phone_and_answers_a_tap(browser, path):
    with opened(browser, path, PHONE) as tab:
        assert tuple(spoken(slider(tab, n)) for n in SLIDERS) == SETTINGS["the running example"]
        top, foot = tab.locator(".sliders").bounding_box(), tab.locator(".charts").bounding_box()
        assert foot["y"] + foot["height"] - top["y"] <= PHONE["height"]
        before, control = best(tab), slider(tab, "antennas")
        control.tap(position={"x": control.bounding_box()["width"] - 4, "y": 16})
        assert spoken(control) == 64 and best(tab)[2] > before[2]


def jupyter_file(name):
    return next(path for path in map(Path, jupyter_path(name)) if path.exists())


def luminance(layers):
    """WCAG's relative luminance of CSS colours that lie on one another, the top one first."""
    seen = np.ones(3)
    for colour in reversed(layers):
        *rgb, alpha = [*map(float, re.findall(r"[\d.]+", colour)), 1][:4]
        seen += alpha * (np.divide(rgb, 255) - seen)
    linear = np.where(seen <= 0.04045, seen / 12.92, ((seen + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def contrast(layers):
    darker, lighter = sorted([luminance(layers), luminance(layers[1:])])
    return (lighter + 0.05) / (darker + 0.05)


@pytest.mark.parametrize("theme", ["dark", "dark-high-contrast", "light"])
def test_all_text_is_legible_in_jupyterlab(browser, tmp_path, theme):
    """Under the theme's own colours, and nbconvert's copy of JupyterLab's rules for outputs."""
    start = dict(zip(SLIDERS, SETTINGS["the running example"], strict=True))
    moments = pd.DataFrame(eta_rows(start["antennas"], [start["users"]], 0, 0.1, 500))
    sheets = [
        "nbconvert/templates/lab/static/index.css",
        f"lab/themes/@jupyterlab/theme-{theme}-extension/index.css",
    ]
    (tmp_path / "lab.html").write_text(
        '<!doctype html><meta charset="utf-8">'
        + "".join(f'<link rel="stylesheet" href="{jupyter_file(s).as_uri()}">' for s in sheets)
        + '<body class="jp-ThemedContainer"><div class="jp-Notebook jp-RenderedHTMLCommon">'
        + explorer(Grid(**start), moments, Scenario(**start)),
        encoding="utf-8",
    )
    with opened(browser, tmp_path / "lab.html", DESKTOP) as tab:
        around = tab.locator(".jp-Notebook").evaluate("one => getComputedStyle(one).color")
        assert (luminance([around]) > 0.5) == ("dark" in theme)  # the theme is in force
        tab.get_by_text("The plotted numbers").click()
        tab.locator("tbody tr").first.hover()
        texts = tab.locator(".explorer").evaluate(LAYERS)
    ratios = [(contrast(layers), words) for words, layers in texts]
    assert {"Users K", "Net rate (bit/symbol)", "28"} <= {words for _, words in ratios}
    assert min(ratios)[0] >= 4.5, min(ratios)  # WCAG's level AA


def test_the_stated_error_is_that_of_the_moments(tab):
    """Against the spread of the same rate over other seeds, scaled to the same draws."""
    set_by_keyboard(tab, (2, 2, 5, 0, -10))
    training, served, _, stderr = best(tab)
    assert served == 2
    draws, rates = eta_rows(2, [2], 0, 0.0025, 200_000)[-1]["draws"], []
    for seed in range(400):
        eta = eta_rows(2, [2], seed, 1e-6, 500)[-1]
        error = maths.error_variance(0.1, training)
        gross = maths.equal_users_rate(2, 1, error, eta["mean"], eta["variance"])
        rates.append(maths.net_rate(gross, 5, training))
    assert stderr == pytest.approx(np.std(rates) * np.sqrt(500 / draws), rel=0.15)


def test_the_errors_of_both_moments_match_their_spread_over_seeds():
    rows = [eta_rows(4, [6], seed, 1e-6, 500)[-1] for seed in range(400)]
    found = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    for name in ("mean", "variance"):
        assert found[f"{name}_stderr"].mean() == pytest.approx(found[name].std(), rel=0.15)
    correlation = np.corrcoef(found["mean"], found["variance"])[0, 1]
    assert found["correlation"].mean() == pytest.approx(correlation, abs=0.15)


@pytest.mark.parametrize("name", SLIDERS)
@pytest.mark.parametrize("values", [[], [-100], ["many"]])
def test_a_bad_grid_is_refused_by_name(name, values):
    with pytest.raises(ValueError, match=name):
        Grid(**dict.fromkeys(SLIDERS, [4]) | {name: values})
