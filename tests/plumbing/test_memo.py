"""Nothing is remembered from one call to the next."""

import re

from common import ROOT

PACKAGE = ROOT / "tddlib"


def test_no_cache_outlives_a_call():
    for path in PACKAGE.rglob("[!.]*.py"):
        assert not re.search(r"^\s*@(functools\.)?(lru_)?cache\b", path.read_text(), re.M), path
