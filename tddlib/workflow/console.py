"""One line for each job, in place of Snakemake's full account of it."""

import logging
import time
from collections.abc import Callable

CHATTER = ("job_started", "job_finished", "progress", "run_info", "resources_info")
CHATTER_TEXT = ("Select jobs to execute", "Using shell", "Rules claiming", "Complete log")


def brief(doing: Callable[[str, list[str]], str]) -> Callable[[logging.LogRecord], bool]:
    """A filter for Snakemake's logger. Warnings, errors and the executor's own lines pass.

    `doing` describes a job from its rule's name and its outputs; "" hides it.
    """
    from snakemake.settings.enums import Quietness

    def keep(record: logging.LogRecord) -> bool:
        fields = vars(record)
        kind = getattr(fields.get("event"), "value", None)
        if kind == "job_info":
            if not (text := doing(fields["rule_name"], [*map(str, fields["output"])])):
                return False
            line = f"{time.strftime('%H:%M:%S')}  {text}"
            fields.update(msg=line, args=(), event=None, quietness=Quietness.RULES)
        chatter = kind in CHATTER or str(record.msg).startswith(CHATTER_TEXT)
        return record.levelno > logging.INFO or not chatter

    return keep
