"""Each stage of a run has random numbers of its own."""

from tddlib.plumbing import streams


def test_no_two_streams_share_draws():
    firsts = {streams.stream(0, a, b).random() for a in streams.Stage for b in streams.Source}
    assert len(firsts) == len(streams.Stage) * len(streams.Source)
