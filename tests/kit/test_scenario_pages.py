"""What a scenario's page says, and that it says no more than its numbers."""

import html
import io
import json
import re
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

from tddkit.build.provenance import provenance
from tddkit.files import scenario_outputs
from tddkit.notebook.text import with_error
from tddkit.pages import figures, glossary
from tddkit.pages.scenario import scenario_report
from tddkit.scenarios.file import read_study
from tddkit.scenarios.run import run_points
from tddlib.extensions.networks.drops import beyond_noise, weakest
from tddlib.looks import COLOURS

pytestmark = pytest.mark.slow  # each simulates a scenario and builds its page

CELL = "antennas: 6\ncoherence: 30\nforward_snr_db: [-3, 5, 20]\nreverse_snr_db: 0\ndraws: 30\n"
GRID = "grid: {cells: 4}\nusers: 2\nantennas: 8\ntraining: 8\ndraws: 20\n"
SITE = "site: {stations: s.csv, users: u.csv, panel: 2x2}\ntraining: 4\ndraws: 20\n"
STORED = "channel: {file: h.npy, axes: [position, antenna]}\n"
EXPANSIONS = {
    "SNR": "signal-to-noise ratio",
    "ZF": "zero forcing",
    "RZF": "regularised zero forcing",
    "MR": "maximum ratio",
    "MMSE": "minimum mean-square error",
    "SVH": "Stojnic",
    "dBm": "milliwatt",
}


@pytest.fixture
def page_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text("x_m,y_m\n0,0\n300,0\n")
    (tmp_path / "u.csv").write_text("x_m,y_m,weight\n80,30,2\n280,60,1\n")
    (tmp_path / "crowd.csv").write_text("x_m,y_m\n80,30\n280,60\n-120,10\n40,-90\n")
    real, imaginary = np.random.default_rng(0).normal(size=(2, 400, 6))
    np.save("h.npy", real + 1j * imaginary)

    def page_of(text, rates=None):
        """`rates` replaces the net rate of each point and drop, for a file with one scheme."""
        (tmp_path / "a.yaml").write_text(text)
        study = read_study(tmp_path / "a.yaml")
        points = run_points(study, range(len(study.sweep.points)), quick=False)
        for point, rate in zip(points, rates or [], strict=False):
            point["rows"][0] |= {"net_rate": rate, "stderr": 0.1}
        job = {"points": points, "warnings": [], "provenance": provenance(False)}
        (tmp_path / "job.json").write_text(json.dumps(job))
        scenario_report("a", study, [tmp_path / "job.json"])
        return scenario_outputs("a")[0].read_text().split("<main>")[1].split("<footer>")[0]

    return page_of


def words(page):
    return " ".join(html.unescape(re.sub("<.*?>", " ", page)).split())


@pytest.mark.parametrize(
    "text",
    [
        f"{CELL}training: 3\nschemes: [RZF-Sch, Mod-SVH-UB, 'MR [estimator=LS]']",
        f"{CELL}training: 3\nschemes: [ZF-Sch]\n{STORED}",
        f"{GRID}schemes: [M-MMSE, 'ZF [power=beam]']",
        f"{SITE}schemes: [MR]",
    ],
    ids=["cell", "stored", "grid", "site"],
)
def test_a_page_explains_its_own_terms_and_links_each_figures_numbers(page_of, text):
    page = page_of(text)
    said = words(page)
    for short, long in EXPANSIONS.items():
        if first := re.search(rf"\b{short}\b", said):
            assert long in said[: first.end() + 70], short
    assert ("Stojnic" in said) == ("SVH" in text)
    assert ("pilot contamination" in said) == (CELL not in text)
    captions = re.findall(r'<img [^>]*>\s*<p class="caption">(.*?)</p>', page, re.DOTALL)
    assert len(captions) == page.count("<img")
    for caption in captions:
        links = [html.unescape(link) for link in re.findall('href="(.*?)"', caption)]
        assert links
        for link in links:
            inside = io.StringIO(unquote(link.partition(",")[2]))
            table = pd.read_csv(inside if link[:5] == "data:" else f"reports/scenarios/{link}")
            assert len(table) and table.power.notna().all()


def test_every_family_is_explained():
    assert set(glossary.FAMILIES) == set(COLOURS)


def test_the_drawn_distribution_is_that_of_the_users_csv(page_of, monkeypatch):
    drawn = []
    monkeypatch.setattr(figures, "network", lambda layout, names, rates: drawn.append(rates))
    page_of(f"{GRID}schemes: ['ZF-Sch [users_served=1]']")  # which pays the selection charge
    assert np.ravel(drawn) == pytest.approx(pd.read_csv(scenario_outputs("a")[2]).net_rate)


@pytest.mark.parametrize(
    ("system", "weighted"), [(CELL, False), (f"{CELL}weights: [2, 1, 1]\n", True), (SITE, True)]
)
def test_a_weighted_sum_is_called_one(page_of, monkeypatch, system, weighted):
    labels, png = [], figures._png
    monkeypatch.setattr(figures, "_png", lambda: labels.append(figures.plt.gca()) or png())
    said = words(page_of(f"{system}schemes: [MR]")).lower() + labels[-1].get_xlabel().lower()
    assert said.endswith("sum rate (bit/symbol)")
    assert ("weighted sum" in said, "net sum rate" in said) == (weighted, not weighted)


@pytest.mark.parametrize(("rates", "clear"), [([5, 5.5], True), ([5, 5.3], False)])
def test_a_setting_is_chosen_no_more_strongly_than_its_errors_allow(page_of, rates, clear):
    said = words(page_of(f"{CELL}schemes: [MR]\nsweep: {{training: [3, 6]}}", rates))
    assert "reverse training 6 symbols with MR gives the highest net sum rate" in said
    assert ("clearly more, by 0.5 ± 0.2" in said, "too large to show" in said) == (clear, not clear)


@pytest.mark.parametrize(("gaps", "clear"), [([1, 1.1, 0.9], True), ([1, 1.6, 0.4], False)])
def test_settings_are_compared_drop_by_drop_and_by_students_t(page_of, gaps, clear):
    drops = np.array([10, 20, 30])
    text = f"{GRID}drops: 3\nschemes: [MR]\nsweep: {{reuse: [1, 2]}}"
    said = words(page_of(text, [*(drops + gaps).tolist(), *drops.tolist()]))
    assert "pilot reuse 1 with MR gives the highest" in said
    assert (f"clearly more, by {with_error(1, np.std(gaps, ddof=1) / 3**0.5)}" in said) == clear
    assert ("more drops may settle it" in said) != clear


def test_only_a_free_choice_is_recommended(page_of):
    assert "settings tried" not in page_of(f"{CELL}schemes: [MR]\nsweep: {{coherence: [20, 40]}}")
    said = words(page_of(f"{CELL}schemes: [MR]\nsweep: {{antennas: [4, 8], training: [3, 6]}}"))
    assert re.findall(r"With antennas M = (\d): of the settings tried", said) == ["4", "8"]


def test_a_fair_page_counts_all_rounds_and_names_only_its_own_schemes(page_of):
    page = page_of(f"{CELL}training: 3\nfairness: proportional\nschemes: [Scheme-2, MR]")
    users = pd.read_csv(scenario_outputs("a")[2]).groupby("scheme").net_rate
    second, first = sorted(users.agg(lambda rates: np.exp(np.log(rates).mean())))
    assert f"is {first:#.3g}, against {second:#.3g} for" in page and "<td>3 of 3</td>" in page
    assert "no effect on MR, so" in page and "ZF" not in words(page)
    assert not re.search(r"<td[^>]*>\s*</td>", page)


def tables(page, heading):
    """The tables that have this column heading, each as a list of rows by heading."""
    found = []
    for table in re.findall("<table>.*?</table>", page, re.DOTALL):
        heads, *rows = (
            [words(cell) for cell in re.findall("<t[hd](?: [^>]*)?>(.*?)</t[hd]>", row, re.DOTALL)]
            for row in re.findall("<tr>.*?</tr>", table, re.DOTALL)
        )
        if any(re.fullmatch(heading, head) for head in heads):
            found.append([dict(zip(heads, row, strict=False)) for row in rows])
    return found


def assert_shows(cell, *expected):
    """The cell's numbers are these, to the digits that it prints."""
    printed = re.findall(r"-?\d[\d,]*\.?\d*", cell)
    assert len(printed) == len(expected), (cell, expected)
    for text, value in zip(printed, expected, strict=True):
        step = 10.0 ** -len(text.partition(".")[2])
        assert abs(float(text.replace(",", "")) - value) <= 0.5001 * step, (cell, expected)


def pair(value, stderr, factor=1):
    """As a page prints them: an error of zero, or none, is left out."""
    return (factor * value, factor * stderr) if stderr > 0 else (factor * value,)


def over_drops(users, by_drop):
    """A mean over the drops with its error; for one drop, the error of its weakest user."""
    if len(by_drop) > 1:
        return by_drop.mean(), by_drop.sem()
    return by_drop.iloc[0], users.stderr[users.net_rate.idxmin()]


def weakest_of(users, on_a_site):
    if on_a_site:
        users = users[users.name == users.groupby("name").net_rate.mean().idxmin()]
    return over_drops(users, users.groupby("drop").net_rate.min())


def assert_row_is_the_csvs(shown, row, users):
    """Every column of a scheme's row. One that is not known here fails."""
    everyone, mhz = users.name.nunique(), users.bandwidth_mhz.iloc[0]
    total, cells = (row.net_rate, row.stderr), row.get("cells", 1)
    data = row.coherence - row.training - row.forward_pilots - row.delay
    rates = {
        r"Net (weighted )?sum rate( of all cells)? \(": total,
        "The same, a cell": np.divide(total, cells),
        "Weakest user": weakest_of(users, "site" in row),
        "5th-percentile": weakest(users.net_rate.to_numpy().reshape(-1, everyone)),
    }
    counts = {
        "Training": [row.training],
        "Users served in a block": [row.users_served] + [everyone] * ("cells" not in row),
        "Users served over all": [(users.net_rate > 0).mean() * everyone, everyone],
        "Selection charge": [row.gross_rate * data / row.coherence - row.net_rate],
        "Draws": [row.draws],
    }
    for head, cell in shown.items():
        if not re.match("Setting|Scheme|Against", head):
            (key,) = (key for key in rates | counts if re.match(key, head))
            in_mbps = pair(*rates[key], mhz) if "Mbit/s" in cell else ()
            assert_shows(cell, *(counts.get(key) or pair(*rates[key]) + in_mbps))


CHARGED = "schemes: ['ZF-Sch [users_served=1]', RZF]\n"  # the first pays the selection charge
LARGER = "grid: {cells: 4}\nusers: 6\nantennas: 32\ntraining: 6\ndraws: 200\ndrops: 3\n"
FAIR = "fairness: proportional\n"
MOVING = "speed_kmh: 50\ncarrier_ghz: 1.9\nsymbol_us: 71.3\n"
CROWDED = SITE.replace("u.csv", "crowd.csv")
KINDS = {
    "cell": f"{CELL}weights: [2, 1, 1]\nsweep: {{training: [3, 6]}}\n",
    "moving": f"{CELL}training: 3\n{MOVING}",
    "scattering": f"{CELL}channel: {{angle_deg: [-30, 0, 40]}}\n",
    "stored": f"{CELL}training: 3\n{STORED}",
    "fair": f"{CELL}training: 3\n{FAIR}",
    "grid": GRID,
    "grid-drops": f"{GRID}drops: 3\nsweep: {{reuse: [1, 2]}}\n",
    "site": CROWDED,
    "site-drops": CROWDED.replace("}", ", shadowing_db: 8}") + "drops: 3\n",
    "site-fair": CROWDED + FAIR,
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_page_shows_the_quantities_of_its_csv_files(page_of, kind):
    page = page_of(KINDS[kind] + CHARGED)
    frame, everyone = (pd.read_csv(path) for path in scenario_outputs("a")[1:])
    everyone["drop"] = everyone.get("drop", 0)
    advice, *by_point = tables(page, "Scheme")
    details = tables(page, "User|Cell")
    assert len(advice) == len(by_point) == len(details) == len(frame) / 2
    for point, shown in enumerate(by_point):
        for place, row in frame[2 * point : 2 * point + 2].reset_index(drop=True).iterrows():
            users = everyone[(everyone.point == point + 1) & (everyone.scheme == row.scheme)]
            name = shown[place]["Scheme"]
            assert_row_is_the_csvs(shown[place], row, users)
            if advice[point]["Scheme"] == name:
                assert_row_is_the_csvs(advice[point], row, users)
            for line in details[point]:
                assert_shows(line[name], *users_numbers(line, users))
        assert advice[point]["Scheme"] in [row["Scheme"] for row in shown]


def users_numbers(line, users):
    """What the users' CSV has for a line of the table of cells, or of users."""
    if "Cell" in line:
        own = users[users.station == users.station.unique()[int(line["Cell"]) - 1]]
        sums = own.groupby("drop").net_rate.sum()
        return pair(sums.mean(), sums.sem())
    if "Station" in line:
        own = users[users.name == line["User"]]
        return pair(*over_drops(own, own.net_rate), own.bandwidth_mhz.iloc[0])
    own = users.iloc[int(line["User"]) - 1]
    unscheduled = (
        pair(own.unscheduled_rate, own.unscheduled_stderr) if own.fairness != "none" else ()
    )
    return pair(own.net_rate, own.stderr) + unscheduled


@pytest.mark.parametrize("system", [CELL, GRID, SITE], ids=["cell", "grid", "site"])
@pytest.mark.parametrize("fixed", [True, False])
def test_what_the_file_fixed_is_marked_as_given(page_of, system, fixed):
    text = re.sub("training.*\n", "", system)
    page = page_of(text + (f"training: 8\n{CHARGED}" if fixed else "schemes: [ZF-Sch, RZF]"))
    advice, schemes = tables(page, "Scheme")
    assert {row["Training (symbols)"] == "8 as given" for row in advice + schemes} == {fixed}
    assert ["as given" in row["Users served in a block, N"] for row in schemes] == [fixed, False]
    assert ("not advice: reverse training 8 symbols" in words(page)) == fixed


@pytest.mark.parametrize(
    ("text", "given"),
    [
        (CELL, []),
        (f"{CELL}sweep: {{training: [3, 6]}}\n", []),
        (CELL + MOVING, ["coherence interval T = 30 symbols"]),
        (SITE, ["reverse training 4 symbols; pilot reuse 1; panel: 2 × 2"]),
        (f"{GRID}sweep: {{reuse: [1, 2]}}\n", ["reverse training 8 symbols"]),
    ],
)
def test_the_choices_that_were_not_tried_are_listed(page_of, text, given):
    assert re.findall(r"not advice: (.*?)\. ", words(page_of(f"{text}schemes: [MR]"))) == given


@pytest.mark.parametrize("system", [CELL, LARGER], ids=["cell", "grid"])
def test_a_better_choice_for_the_weakest_user_is_named(page_of, system):
    page = page_of(f"{system}schemes: [M-MMSE-UB, M-MMSE, 'M-MMSE [power=max-min]']")
    frame, users = (pd.read_csv(path) for path in scenario_outputs("a")[1:])
    users["drop"] = users.get("drop", 0)
    leader, rival = (users[users.scheme == name] for name in frame.scheme[1:])
    ((row,),) = tables(page, "Leading choice")
    assert "beam power" in row["Leading choice"] and "can be poor for the weakest" in words(page)
    assert_shows(row["Weakest user"], *pair(*weakest_of(leader, False)))
    assert_shows(row["Users’ mean rate"].split("±")[0], leader.net_rate.mean())
    assert_shows(row["Weakest user with that"], *pair(*weakest_of(rival, False)))
    assert_shows(row["Net sum rate with that"], frame.net_rate[2], frame.stderr[2])

    gaps = rival.groupby("drop").net_rate.min() - leader.groupby("drop").net_rate.min()
    added = weakest_of(leader, False)[1] + weakest_of(rival, False)[1]
    stderr, said = gaps.sem() if len(gaps) > 1 else added, row["Best for the weakest user"]
    assert "max-min power" in said
    assert_shows(said, gaps.mean(), stderr)
    assert ("A clear lead" in said) == (gaps.mean() > beyond_noise(len(gaps)) * stderr)


def test_a_user_who_gets_nothing_is_counted_though_no_scheme_does_better(page_of):
    page = page_of(CELL.replace("-3,", "-30,") + "schemes: [Scheme-1, MR-UB]")
    ((row,),) = tables(page, "Leading choice")
    assert (row["Weakest user"], row["Users with no rate"]) == ("0", "1 of 3")
    assert "No choice that was tried" in row["Best for the weakest user"]


def test_a_setting_that_is_worse_for_everyone_is_not_called_unfair(page_of):
    equal = CELL.replace("[-3, 5, 20]", "[5, 5, 5]")
    assert "poor for" not in page_of(f"{equal}schemes: [ZF]\nsweep: {{training: [25, 6]}}")


@pytest.mark.parametrize("system", [CELL, GRID, SITE], ids=["cell", "grid", "site"])
def test_a_page_states_the_motion_that_it_was_given(page_of, system):
    said = words(page_of(f"{system}{MOVING}schemes: [MR]\nsweep: {{carrier_ghz: [1.9, 3.5]}}"))
    stated = re.findall(r"speed 50 km/h, carrier (\S+) GHz, symbol time 71.3 µs", said)
    assert stated == ["1.9", "3.5"]


@pytest.mark.parametrize(
    ("below", "said"), [(3, "3 dB below"), (-3, "3 dB above"), (0, "the same as")]
)
def test_the_gap_between_the_snrs_is_said_with_no_sign(page_of, below, said):
    text = CELL.replace("reverse_snr_db: 0", f"reverse_below_forward_db: {below}")
    assert f"reverse SNR is {said} its forward SNR" in page_of(f"{text}schemes: [MR]")
