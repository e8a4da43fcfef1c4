"""The users' table of a scenario file: a row for each real user, scheme, point and drop."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tddkit.files import csv_text
from tddkit.scenarios.file import Study
from tddkit.scenarios.run import as_cell


def user_column(records: Sequence[dict[str, Any]], name: str) -> np.ndarray:
    """One column of that table, from the records of a point's drops: (schemes, drops, users)."""
    return np.array([[own[name] for own in r["users"]] for r in records]).swapaxes(0, 1)


def users_csv(study: Study, records: Sequence[dict[str, Any]], quick: bool) -> str:
    """The columns of `user_table`, and then those that say which run a row is from."""
    import pandas as pd

    tables = []
    for record in records:
        for scheme, (row, users) in enumerate(zip(record["rows"], record["users"], strict=True)):
            run = {
                name: row[name] for name in ("scheme", "chosen", "upper_bound", "fairness", "seed")
            }
            run["build"] = "quick" if quick else "full"
            run["point"] = record["index"] // max(study.drops, 1) + 1
            if study.drops:
                run["drop"] = row["drop"]
            for key in study.swept:
                name = "training_asked" if key == "training" else key
                if name not in users:  # a swept SNR is there already, as the user's own
                    run[name] = as_cell(row[name])
            if study.fair:
                rates, errors = zip(*record["unfair"][scheme], strict=True)
                run |= {"unscheduled_rate": rates, "unscheduled_stderr": errors}
            tables.append(pd.DataFrame(users | run))
    return csv_text(pd.concat(tables))
