"""Where a scenario file's keys belong, and what checking them builds."""

import pytest

from tddkit.scenarios.file import read_study
from tddlib.extensions.networks import grid


def test_checking_builds_every_drop_and_shares_it_among_the_schemes(tmp_path, monkeypatch):
    built, dropped = [], grid.dropped
    monkeypatch.setattr(
        grid, "dropped", lambda layout: built.append(layout.drop) or dropped(layout)
    )
    path, study = tmp_path / "a.yaml", "grid: {cells: 4}\ndrops: 50\nschemes: "
    path.write_text(study + "[MR]")
    assert read_study(path).seconds > 0 and set(built) == set(range(50))
    for_one = len(built)
    path.write_text(study + "[MR, ZF]")
    read_study(path)
    assert len(built) == 2 * for_one


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid: {cells: 4}\nreuse: 2", "reuse belongs under `grid`"),
        ("grid: {cells: 4, seed: 2}", "grid: seed belongs at the top"),
        ("spread_deg: 5", "belongs under `grid` or `channel`"),
        ("sweep: {reuse: [1, 2]}", "reuse needs a grid"),
        ("grid: {}\nsweep: {forward_snr_db: [1]}", "cannot go with a grid"),
        ("sweep: {seed: [1, 2]}", "seed cannot be swept"),
        ("uplink: 3", "expected one of"),
    ],
)
def test_a_key_in_the_wrong_place_is_told_its_own(text, message, tmp_path):
    (path := tmp_path / "a.yaml").write_text(f"{text}\nschemes: [MR]")
    with pytest.raises(ValueError, match=message):
        read_study(path)
