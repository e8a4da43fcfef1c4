"""What a person sees while work runs, in a log and in a notebook."""

import io
import os
import subprocess
import sys

import nbformat
import pytest
from common import system
from nbclient import NotebookClient
from tqdm import tqdm

from tddlib import sweep
from tddlib.plumbing import progress


def test_a_log_gets_whole_lines_and_few(capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE")
    monkeypatch.setattr(progress, "DELAY", 1e-9)
    for every, lines in ((1e6, 0), (0, 50)):
        monkeypatch.setattr(progress, "LOG_EVERY", every)
        with progress.bar(50) as done:
            for _ in range(50):
                done()
        log = capsys.readouterr().err
        assert "\r" not in log and log.count("left]\n") == lines


@pytest.mark.parametrize("terminal", [False, True])
def test_only_a_terminal_puts_the_bar_below_the_users_own(terminal, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE")
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.isatty = lambda: terminal
    with tqdm(total=1, file=io.StringIO(), disable=False), progress.bar(2):
        assert "0/2 tasks" in stream.getvalue()
    assert ("\x1b[A" in stream.getvalue()) == terminal


def test_a_bar_leaves_no_thread_and_no_start_method():
    code = """
import multiprocessing, threading
from tddlib.plumbing import progress
progress.DELAY = 0
for shown in (False, True):
    with progress.bar(2, shown) as done:
        done()
assert threading.active_count() == 1
multiprocessing.set_start_method("spawn")
"""
    env = os.environ | {"TQDM_DISABLE": ""}
    ran = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert ran.returncode == 0 and ran.stderr.count("0/2 tasks") == 1, ran.stderr


@pytest.mark.slow
@pytest.mark.parametrize("editor", [False, True])
def test_a_saved_notebook_holds_no_bar(editor, monkeypatch):
    code = """
import io, tqdm
from tddlib.plumbing import progress
progress.DELAY = 0
with tqdm.tqdm(total=1, file=io.StringIO()), progress.bar(2):
    print("mine")
"""
    seen = []

    class Client(NotebookClient):
        def process_message(self, msg, *cell):
            seen.append(msg["content"].get("data", {}).get("text/plain", ""))
            return super().process_message(msg, *cell)

    monkeypatch.delenv("TQDM_DISABLE")
    client = Client(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))
    client.on_cell_execute = lambda **_: setattr(client.kc, "allow_stdin", editor)
    *others, printed = client.execute().cells[0].outputs
    assert printed.text == "mine\n"
    assert [output.data for output in others] == [{"text/html": ""}] * editor
    shown = [line for line in seen if line]
    assert bool(shown) == editor and all("0/2 tasks" in line for line in shown)


def test_each_run_of_draws_counts_from_zero(capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE")
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(progress, "LOG_EVERY", 0)
    with progress.bar(1):
        for doing, draws in (("Choosing", 100), ("Scoring", 40)):
            progress.begin(doing, draws)
            progress.advance(draws // 2)
    *_, last = capsys.readouterr().err.splitlines()
    assert last.startswith("Scoring") and "20/40 draws" in last


@pytest.mark.parametrize("shown", [True, False])
def test_a_long_check_of_a_sweep_shows_its_progress(shown, capsys, monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE")
    monkeypatch.setattr(progress, "DELAY", 0)
    sweep(system(), "MR", antennas=[4, 8], draws=2, progress=shown)
    assert ("checking" in capsys.readouterr().err) == shown
