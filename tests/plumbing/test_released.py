"""The module names of earlier releases."""

import importlib

from tddlib.plumbing import released


def test_every_old_name_is_the_new_module():
    for package, modules in released.MOVED.items():
        for old, new in modules.items():
            if old != "__main__":
                assert importlib.import_module(f"{package}.{old}") is importlib.import_module(new)
