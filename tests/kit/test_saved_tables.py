"""Row labels reach every file that holds a table, and a page's text is shown as it was given."""

import io

import pandas as pd
import pytest

from tddkit.files import csv_text
from tddkit.notebook import page as pages
from tddkit.notebook.page import Page

RATES = pd.DataFrame({"rate": [1.5, 2.5]})
TWO_LEVELS = pd.MultiIndex.from_tuples([("ZF", 8), ("MR", 16)])


@pytest.fixture
def page(tmp_path):
    return Page({"seed": 0, "quick": False, "output_dir": tmp_path})


@pytest.fixture
def shown(monkeypatch):
    texts = []
    monkeypatch.setattr(pages, "display", lambda output: texts.append(output.data))
    return texts


@pytest.mark.parametrize(
    ("index", "added"),
    [
        (pd.RangeIndex(2), {}),
        (pd.Index([0, 0]), {}),
        (pd.Index([8, 16]), {"row": [8, 16]}),
        (pd.RangeIndex(1, 3), {"row": [1, 2]}),
        (pd.RangeIndex(2, name="pilots"), {"pilots": [0, 1]}),
        (pd.Index(["ZF", "=1+1"], name="scheme"), {"scheme": ["ZF", "'=1+1"]}),
        (TWO_LEVELS, {"row": ["ZF", "MR"], "row_label": [8, 16]}),
        (TWO_LEVELS.set_names(["scheme", "M"]), {"scheme": ["ZF", "MR"], "M": [8, 16]}),
        (pd.Index([1.5, 2.5], name="rate"), {}),
        (pd.Index(["a", "b"], name="build"), {"build_label": ["a", "b"]}),
    ],
)
def test_row_labels_are_saved_after_the_other_columns(page, tmp_path, index, added):
    page.data("mine", RATES.set_axis(index), power="block")
    saved = pd.read_csv(tmp_path / "data/mine.csv").to_dict("list")
    usual = {"rate": [1.5, 2.5], "build": ["full"] * 2, "power": ["block"] * 2}
    assert list(saved.items()) == list((usual | added).items())


def test_a_pivot_with_two_rows_of_headings_keeps_its_labels():
    long = pd.DataFrame({"scheme": ["MR", "ZF"], "M": 8, "rate": [1.5, 2.5], "stderr": 0.1})
    text = csv_text(long.pivot(index="scheme", columns="M"))
    assert pd.read_csv(io.StringIO(text), header=[0, 1]).iloc[:, -1].tolist() == ["MR", "ZF"]


def test_a_csv_is_utf8_with_no_byte_order_mark(page, tmp_path):
    page.data("mine", pd.DataFrame({"name": ["Süd 30°"]}))
    assert (tmp_path / "data/mine.csv").read_bytes() == "name,build\nSüd 30°,full\n".encode()


def test_a_page_shows_row_labels_once(page, shown):
    named = RATES.set_axis(pd.Index([64, 128], name="antennas"))
    page.table(named)
    page.table(named.assign(M=[64, 128]))
    page.table(RATES.set_axis(["M = 64", "M = 128"]))
    page.table(RATES.set_axis([64, 128]), index=True)
    page.table(named, index=False)
    assert [text.count("128") for text in shown] == [1, 1, 1, 1, 0]


def test_text_that_names_a_file_is_shown_as_text(page, shown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Results").write_text("the file's content")
    page.say("Results")
    page.exhibit("Results")
    assert shown == ["Results"] * 2
