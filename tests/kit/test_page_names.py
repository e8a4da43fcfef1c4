"""How a page names and colours schemes."""

from tddkit.pages.names import Names
from tddlib import (
    Scheme,
)


def test_a_page_names_schemes_in_words_and_gives_each_a_colour():
    schemes = [Scheme.named(name, power="beam") for name in ("ZF", "Scheme-0", "M-MMSE")]
    names = Names([*schemes, Scheme.named("M-MMSE", power="max-min")])
    assert names.shared == ["no forward pilots"]
    assert names("M-MMSE-FP(0) [power=max-min]") == "M-MMSE, max-min power"
    assert len({look["color"] for look in names.looks.values()}) == 4
