"""`Page` checks a notebook's parameters, and leaves alone what it cannot know."""

import pytest

from tddkit import Page

COMMON = {"seed": 0, "quick": False, "output_dir": None}
REFERENCE = {"antennas": 8, "training": [4, 16], "forward_snr_db": [0, 10], "seed": 0}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("antennas", value) for value in (0, 2.5, "8", None, [4, 8], 10**6, True)),
        *(("training", value) for value in ([], [0], [1.5], "many")),
        *(("forward_snr_db", value) for value in ([], "10", None, [float("nan")], 1e9)),
        *(("seed", value) for value in (-1, 0.5, "0")),
    ],
)
def test_a_bad_value_is_refused_by_its_name(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        Page(COMMON | REFERENCE | {name: value}, **REFERENCE)


def test_a_whole_float_becomes_a_count():
    names = COMMON | {"antennas": 8.0, "seed": 3.0}
    assert Page(names, antennas=8).at_paper
    assert repr((names["antennas"], names["seed"])) == "(8, 3)"


def test_other_parameters_may_hold_anything():
    names = COMMON | {"users": ["Ann", "Bo"], "size": None, "training": None, "antennas": "ring"}
    page = Page(names, users=["Ann"], size=3, training=8)
    assert page.changed == ["users", "size", "training"] and names["users"] == ["Ann", "Bo"]


def test_swept_values_are_sorted_and_a_quick_build_keeps_the_ends():
    assert Page(COMMON).swept("snr", [9, 1, 5, 1], quick=2) == [1, 5, 9]
    assert Page(COMMON | {"quick": True}).swept("snr", [9, 1, 5], quick=2) == [1, 9]
    assert Page(COMMON).swept("snr", 2.5) == [2.5]
    with pytest.raises(ValueError, match="snr is empty"):
        Page(COMMON).swept("snr", [])
