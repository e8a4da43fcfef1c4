"""One line for each job, in place of Snakemake's full account of it."""

import logging
import time

CHATTER = ("job_started", "job_finished", "progress", "run_info", "resources_info")
CHATTER_TEXT = ("Select jobs to execute", "Using shell", "Rules claiming", "Complete log")


def brief(record: logging.LogRecord) -> bool:
    """A filter for Snakemake's logger. Warnings, errors and the executor's own lines pass."""
    event = getattr(record, "event", None)
    kind = getattr(event, "value", event)
    if kind == "job_info":
        from snakemake.settings.enums import Quietness

        if not (message := vars(record).get("rule_msg")):
            return False
        record.msg, record.args = f"{time.strftime('%H:%M:%S')}  {message}", ()
        vars(record).update(event=None, quietness=Quietness.RULES)
    chatter = kind in CHATTER or str(record.msg).startswith(CHATTER_TEXT)
    return record.levelno > logging.INFO or not chatter
