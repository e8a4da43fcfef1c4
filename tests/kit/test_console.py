"""What the build's console shows."""

import logging
import time
from types import SimpleNamespace

from tddkit.build import console


def event(kind, **fields):
    fields |= {"event": SimpleNamespace(value=kind), "levelno": logging.INFO}
    return logging.makeLogRecord(fields)


def test_the_console_follows_a_notebook_and_announces_the_paper(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(console, "HEARTBEAT", 0.01)
    shown, log = console.Console("Running {}".format, quiet=False), tmp_path / "log"
    shown.logs = {"a": log}
    shown.announce({"a", "b"}, "The paper is built")
    for number, output in enumerate("ab"):
        shown.filter(event("job_info", jobid=number, output=[output]))
    shown.filter(event("job_finished", job_id=1))
    log.write_text("Running cell 2 of 9: x\nRunning cell 4 of 9: y\n")
    shown.begin()
    seen, deadline = "", time.monotonic() + 30
    while "Running a, cell 4 of 9" not in seen and time.monotonic() < deadline:
        seen += capsys.readouterr().err
    shown.end()
    assert "Running a, cell 4 of 9" in seen and "built" not in seen
    shown.filter(event("job_finished", job_id=0))
    assert "The paper is built" in capsys.readouterr().err
