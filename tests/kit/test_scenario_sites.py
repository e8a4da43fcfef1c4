"""Sites, hexagons and panels in scenario files: their keys, their pages and their users' CSV."""

import json
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from toy_project import SCENARIO, Project

from tddkit.build.provenance import provenance
from tddkit.files import scenario_outputs
from tddkit.pages import figures
from tddkit.pages.scenario import scenario_report
from tddkit.pages.site_map import draw_site
from tddkit.scenarios.columns import in_order
from tddkit.scenarios.file import read_study
from tddkit.scenarios.run import run_points, table_of
from tddlib import Network, Scattering, evaluate, user_table

STATIONS = "name,x_m,y_m,azimuth_deg\nWest,0,0,0\nIdle,0,0,180\nEast,400,0,\n"
USERS = "name,x_m,y_m\nAda,80,30\nBo,380,60\nCy,150,-60\nDi,60,-20\n"  # three, none and one
SITE = "site: {stations: s.csv, users: u.csv, panel: 2x4}\n"
RUN = "training: 6\ndraws: 30\nschemes: [MR, ZF]\n"
CELL = "antennas: 8\nusers: 2\ncoherence: 20\nforward_snr_db: 10\nreverse_snr_db: 0\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, stations=STATIONS, users=USERS):
        (folder := tmp_path / "scenarios").mkdir(exist_ok=True)
        for name, content in {"a.yaml": text + RUN, "s.csv": stations, "u.csv": users}.items():
            (folder / name).write_text(content)
        return read_study(folder / "a.yaml")

    return read


def report(study):
    """The page, the CSV and the users' CSV."""
    points = run_points(study, range(len(study.sweep.points)), quick=False)
    page, rates, users = scenario_outputs("a")
    job = page.parents[2] / "job.json"
    job.write_text(json.dumps({"points": points, "warnings": [], "provenance": provenance(False)}))
    scenario_report("a", study, [job])
    return page.read_text(), pd.read_csv(rates), pd.read_csv(users)


def site(**given):
    return Network.site("scenarios/s.csv", "scenarios/u.csv", training=6, **given)


@pytest.mark.parametrize("panel", ["2x4", "2 X 4", "2×4", "[2, 4]", "[2,4]"])
def test_each_way_to_write_a_panel(read, panel):
    assert read(SITE.replace("2x4", panel)).points == [site(panel=(2, 4))]
    (cell,) = read(f"{CELL}channel: {{angle_deg: 5, elevation_deg: -9, panel: {panel}}}\n").points
    assert cell.channel == Scattering(5, elevation_deg=-9, panel=(2, 4))


@pytest.mark.slow
def test_the_users_csv_has_the_librarys_numbers_for_each_point_and_drop(read):
    text = SITE.replace("}", ", shadowing_db: 6}") + "drops: 2\nsweep: {panel: [2x4, [1, 4]]}\n"
    page, rates, users = report(read(text))
    assert len(rates) == 4 and len(users) == 4 * 2 * 2 * 2
    own = users.query("point == 2 and drop == 1 and scheme == 'ZF-FP(0)'")
    network = site(panel=(1, 4), shadowing_db=6, seed=1)
    expected = user_table(network, evaluate(network, "ZF", draws=30))
    pd.testing.assert_frame_equal(own[list(expected)].reset_index(drop=True), expected)
    assert set(own.panel) == {"[1, 4]"} and "Panel: 1 × 4" in page


def test_a_speed_goes_to_the_user_in_that_row(read):
    (network,) = read(SITE + "speed_kmh: [0, 50, 0, 0]\ncarrier_ghz: 2\nsymbol_us: 70\n").points
    assert np.flatnonzero(network.user_doppler).tolist() == [3]  # the first of the second cell


@pytest.mark.slow
def test_the_page_counts_only_real_users(read, monkeypatch):
    drawn = []
    monkeypatch.setattr(figures.plots, "draw_cdf", lambda ax, rates, *_: drawn.append(rates))
    monkeypatch.setattr(plt.Figure, "legend", lambda *_, **__: None)
    page, rates, users = report(read(SITE))
    assert np.ravel(drawn) == pytest.approx(users.net_rate.to_numpy())
    leader = users[users.scheme == rates.scheme[rates.net_rate.idxmax()]]
    listed = re.findall(r'<tr><td class="name">(\w+)</td><td class="name">\w+</td>', page)
    assert listed == leader.sort_values("net_rate").name.tolist()
    assert f"<td>Forward SNR (dB)</td><td>{users.forward_snr_db.min():.0f}</td>" in page
    assert page.count("none: silent") == 1


@pytest.mark.slow
def test_a_fair_scheduler_is_judged_by_its_real_users_logarithms(read):
    page, rates, users = report(read(SITE + "fairness: proportional\n"))
    by_scheme = users.groupby("scheme", sort=False).net_rate
    assert by_scheme.sum().tolist() == pytest.approx(rates.net_rate.tolist())
    leader = by_scheme.agg(lambda own: np.log(own).sum()).idxmax()
    assert f"<b>{leader[:2]}</b>" in page and "not tested" in page and len(users) == 2 * 4


@pytest.mark.slow
def test_a_planners_tables_are_read_as_the_file_says_and_shown(read, tmp_path):
    stations = (
        "Site,Lat,Lon,Azimuth,Tilt,station_dbm,<i>Owner\nA,60,10,75,6,43,x\nB,60,10.01,,,,y\n"
    )
    users = "Site;Lat;Lon;Floor\nŁódź;60,0005;10,002;1\nBo;60,0004;10,009;2\n"
    columns = "{Site: name, Azimuth: bearing_deg, Tilt: downtilt_deg, users: {Floor: ignore}}"
    read(SITE)
    (tmp_path / "scenarios/p.csv").write_bytes(users.encode("cp1250"))
    text = f"site: {{stations: s.csv, users: p.csv, encoding: cp1250, columns: {columns}}}\n"
    with pytest.warns(UserWarning, match="not used: the stations' '<i>Owner'. "):
        page, rates, users = report(read(text, stations))
    assert users.name[0] == "Łódź" and users.station[:2].tolist() == ["A", "B"]
    assert "<code>&lt;i&gt;Owner</code>" in page and "<code>Floor</code>" in page
    assert re.search(r"<td>75</td>\s*<td>6</td><td>43</td>", page) and "Bearing (" in page
    assert "station power 30" not in page and "latitude 60.00000°, longitude 10.00500°" in page


def test_the_map_names_the_weakest_users_clear_of_each_other():
    users = pd.DataFrame({"name": [f"House {n}" for n in range(8)], "x_m": 200, "y_m": range(8)})
    stations = pd.DataFrame({"name": ["A", "B"], "x_m": [0, 500], "y_m": 0})
    ax = plt.subplots()[1]
    draw_site(ax, Network.site(stations, users).layout, np.array([9, 1, 8, 2, 3, 7, 4, 5]))
    names = [text.get_text() for text in ax.texts]
    assert names == ["A", "B", *(f"House {n}" for n in (1, 3, 4, 6, 7))]
    boxes = [plt.Text.get_window_extent(text) for text in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    plt.close()


@pytest.mark.slow
def test_names_stay_text(read):
    stations = STATIONS.replace("West", r"$\frac$").replace("East", "@<b>x")  # bad as mathtext
    page, _, users = report(read(SITE, stations, USERS.replace("Ada", "=<script>1")))
    assert "<script>1" not in page and "<b>x" not in page and "=&lt;script&gt;1" in page
    assert (users.name[0], users.station[0], users.station[1]) == (
        "'=<script>1",
        r"$\frac$",
        "'@<b>x",
    )


@pytest.mark.slow
@pytest.mark.parametrize(("wrap", "words"), [("yes", "wraps round"), ("no", "does not wrap")])
def test_a_hexagons_page_says_whether_it_wraps(read, wrap, words):
    grid = f"grid: {{shape: hexagon, wrap: {wrap}, height_m: 20, panel: 2x2}}\nusers: 1\n"
    page, rates, users = report(read(grid))
    assert f"the grid {words}" in page and "ring by ring" in page and len(users) == 2 * 7
    added = ["shape", "wrap", "height_m", "panel", "elevation_spread_deg"]
    assert list(rates)[-7:] == ["calibration_db", "decoder", *added]


@pytest.mark.slow
def test_a_single_cell_has_a_users_csv(read):
    _, rates, users = report(read(CELL + "sweep: {forward_snr_db: [[0, 5], 10]}\n"))
    assert users.forward_snr_db.tolist() == [0, 5, 0, 5, 10, 10, 10, 10]
    assert users.net_rate.to_numpy().reshape(4, 2).sum(axis=1) == pytest.approx(rates.net_rate)


def test_a_column_of_the_future_goes_last(read):
    frame = table_of(run_points(read(SITE), [0], quick=False))
    before = list(in_order(frame))
    frame.insert(3, "tilt_deg", 0)
    assert list(in_order(frame)) == [*before, "tilt_deg"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("site:\n", "stations is missing"),
        ("site: {stations: s.csv}\n", "users is missing"),
        (SITE.replace("u.csv", "v.csv"), "users: there is no file .*v.csv"),
        (SITE.replace("2x4", "8"), "rows and columns"),
        (SITE.replace("}", ", cells: 4}"), "cells belongs under `grid`"),
        (SITE.replace("}", ", columns: [a]}"), "expected `name: meaning`"),
        (SITE.replace("}", ", columns: {a: name, a: ignore}}"), "'a' is repeated"),
        (SITE + "encoding: cp1250\n", "encoding belongs under `site`"),
        (SITE + "sweep: {columns: [a]}\n", "columns cannot be swept"),
        (SITE + "grid: {cells: 4}\n", "give one"),
        (SITE + "users: 4\n", "users cannot stand outside"),
        (SITE + "stations: s.csv\n", "belongs under `site`"),
        (SITE + "forward_snr_db: 4\n", "cannot go with a site"),
        (SITE + "drops: 2\n", "give shadowing_db"),
        (SITE + "sweep: {users: [1, 2]}\n", "cannot go with a site"),
        (SITE + "sweep: {panel: [2, 4]}\n", "list such panels"),
    ],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("text", ["weights: 2\n", "sweep: {weights: [1, 2]}\n"])
def test_the_tables_weights_are_never_overridden(read, text):
    with pytest.raises(ValueError, match="give one"):
        read(SITE + text, users="x_m,y_m,weight\n80,30,2\n")


@pytest.mark.slow
def test_the_build_follows_both_tables(tmp_path):
    project = Project(tmp_path)
    for name, text in {"a.yaml": SITE + RUN, "s.csv": STATIONS, "u.csv": USERS}.items():
        (tmp_path / "scenarios" / name).write_text(text)
    target = "reports/scenarios/users/a.csv"

    def built():
        project.run(target)
        return pd.read_csv(tmp_path / target)

    first = built()
    (tmp_path / target).unlink()
    assert "Simulating" not in project.run("scenarios") and (tmp_path / target).exists()
    project.replace_with_older("scenarios/s.csv", STATIONS.replace("400", "450"))
    moved = built()
    assert moved.forward_snr_db[1] < first.forward_snr_db[1]
    assert moved.net_rate[1] != first.net_rate[1]

    project.replace_with_older("scenarios/u.csv", "name,x_m,y_m\nAda,2,1\nBo,3,-2\n")
    assert built().name.tolist() == ["Ada", "Bo"] * 2
    assert "kilometres" in project.read("scenarios/a.html")

    project.replace_with_older("scenarios/u.csv", USERS.replace("380,60", "450,0"))
    (tmp_path / "scenarios/b.yaml").write_text(SCENARIO.replace("[4, 8]", "[4]"))
    log = project.run("scenarios", fails=True)
    assert re.search("a.yaml: .*row 3.*Bo", log) and "Traceback" not in log
    assert {path.stem for path in tmp_path.glob("reports/scenarios/**/*.*")} == {"b"}
