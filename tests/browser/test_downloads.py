"""What a reader gets from the links of scenario pages that lie on disk."""

from pathlib import Path

import numpy as np
import pytest
from stored_site import scenario_page
from tabs import DESKTOP, opened, show

from tddkit.files import scenario_outputs

pytestmark = pytest.mark.slow

SWEPT = "training: 4\nschemes: [MR]\nsweep: {reuse: [1, 2]}\n"
FILES = {
    "a grid": f"grid: {{cells: 4}}\nusers: 2\nantennas: 4\n{SWEPT}",
    "a site": f"site: {{stations: s.csv, users: u.csv, panel: 2x2}}\n{SWEPT}",
    "stored": "antennas: 4\nusers: 2\ncoherence: 20\nforward_snr_db: 5\nreverse_snr_db: 0\n"
    "schemes: [MR]\nsweep: {channel: [{file: 0.npy, axes: [position, antenna]}, "
    "{file: 1.npy, axes: [position, antenna]}]}\n",
}


def test_each_download_has_a_name_of_its_own(browser, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.csv").write_text("x_m,y_m\n0,0\n300,0\n")
    Path("u.csv").write_text("name,x_m,y_m\nZoë</script>,80,30\nBo,280,60\n", encoding="utf-8")
    for seed in (0, 1):
        np.save(f"{seed}.npy", np.random.default_rng(seed).normal(size=(400, 4, 2)) @ [1, 1j])
    saved = {}
    for name, text in FILES.items():
        (path := Path(f"{name}.yaml")).write_text(text)
        scenario_page(path)
        page, rates, users = scenario_outputs(name)
        with opened(browser, page.resolve(), DESKTOP) as tab:
            show(tab, DESKTOP)
            for link in tab.get_by_role("link", name="CSV").all():
                with tab.expect_download() as download:
                    link.click()
                content = download.value.path().read_bytes()
                assert saved.setdefault(download.value.suggested_filename, content) == content
        assert saved[f"{name}.csv"] == rates.read_bytes()
        assert saved[f"{name}-users.csv"] == users.read_bytes()
    assert len(saved) == 4 * len(FILES)
