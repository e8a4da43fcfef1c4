"""Run one notebook with papermill, and publish its outputs only if it finishes."""

import json
import logging
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode
from papermill.engines import NBClientEngine, NotebookExecutionManager, papermill_engines
from papermill.execute import ERROR_MARKER_TAG

from tddkit.build import front, publish, receipts, watch
from tddkit.build.config import WITHOUT_SOLUTIONS
from tddkit.build.provenance import provenance
from tddkit.build.staging import cell_number, clean_copy, embed_pictures
from tddkit.files import RECORD, REPORTS, STAGING, read_json, write
from tddkit.project import Notebook, survey
from tddlib.engine.workers import ONE_THREAD

OPENED = "opened.jsonl"
EXIT = "__import__('IPython').get_ipython().ask_exit()"
KERNEL = {  # whatever the user's shell exports
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "PYTHONDONTWRITEBYTECODE": "1",
    **ONE_THREAD,
}


class OwnKernel(AsyncKernelManager):
    """This very Python, whatever kernels the user has, on sockets that no other job can take."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        if os.name == "posix":
            self._sockets = tempfile.TemporaryDirectory(prefix="tddlib-", dir="/tmp")
            self.transport, self.ip = "ipc", f"{self._sockets.name}/kernel"

    async def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
        """First ask Python itself to exit, so that it closes the notebook's files.

        A kernel that is only told to shut down waits for its children. The helpers of worker
        processes outlive it by design, so it would wait until it was killed.
        """
        if not now:
            client = self.client()
            client.start_channels(iopub=False, stdin=False, hb=False, control=False)
            with suppress(TimeoutError):  # it is still busy
                await client.execute(EXIT, silent=True, reply=True, timeout=1)
            client.stop_channels()
        await super().shutdown_kernel(now, restart)


class LoggingEngine(NBClientEngine):
    """Logs each cell as it starts, so that even a killed job's log names its cell."""

    @classmethod
    def execute_managed_notebook(
        cls, nb_man: NotebookExecutionManager, *args: Any, **kwargs: Any
    ) -> Any:
        start = nb_man.cell_start
        last = max(cell_number(cell) or 0 for cell in nb_man.nb.cells) if nb_man.nb.cells else 0

        def announce(cell: Any, cell_index: int, **more: Any) -> None:
            if cell.cell_type == "code" and (number := cell_number(cell)):
                first = cell.source.split("\n")[0]
                print(f"Running cell {number} of {last}: {first}", flush=True)
            start(cell, cell_index, **more)

        nb_man.cell_start = announce
        return super().execute_managed_notebook(nb_man, *args, **kwargs)


def execute(notebook: Notebook, parameters: dict[str, Any], quick: bool, threads: int = 1) -> None:
    """Run in a staging folder, then move the outputs into place. The log goes to stdout."""
    publish.withdraw(notebook)
    receipt = receipts.Receipt(notebook.record).withdraw()
    front.withdraw_results(notebook)
    notebook.page.unlink(missing_ok=True)
    staging, output_dir = notebook.staging, notebook.staging / "output"
    shutil.rmtree(staging, ignore_errors=True)
    output_dir.mkdir(parents=True)
    settings = [receipts.code(), parameters, quick]
    record = {**provenance(quick), "code": receipts.code()}
    before = receipts.digests([notebook.source, *receipts.beside_notebooks()])
    executed = clean_copy(notebook)
    if WITHOUT_SOLUTIONS in parameters:  # they are never run, so no output or log can hold them
        executed.cells = [cell for cell in executed.cells if "solution" not in cell.metadata.tags]
        parameters = {key: value for key, value in parameters.items() if key != WITHOUT_SOLUTIONS}
    nbformat.write(executed, staging / notebook.source.name)
    (staging / OPENED).touch()
    if "output_dir" in notebook.defaults:
        here = os.path.realpath(notebook.source.parent)
        parameters = {**parameters, "output_dir": os.path.relpath(output_dir, here)}
    if any(cell.cell_type == "code" for cell in executed.cells):  # prose alone needs no kernel
        executed = _run(notebook, staging, parameters, threads)
    pictures = receipts.digests(embed_pictures(notebook, executed))
    nbformat.write(executed, staging / notebook.source.name)

    read, written = receipts.watched(staging / OPENED)
    made = receipts.written_by(survey().notebooks) | set(written)
    read |= {path: then for path, then in before.items() if os.path.realpath(path) not in made}
    said = read_json(staging / RECORD) if (staging / RECORD).exists() else {}
    linked = [
        name for kind in ("figure_data", "headline_data") for name in said.get(kind, {}).values()
    ]
    products, files = publish.publish(notebook, output_dir, [f"data/{name}.csv" for name in linked])
    write(notebook.executed, (staging / notebook.source.name).read_bytes())
    record |= {"products": products, "files": files}
    write(notebook.record, json.dumps(said | record, indent=1))
    outputs = [notebook.executed, notebook.record, *(REPORTS / name for name in products + files)]
    receipt.sign(settings, pictures | read, outputs, written)
    shutil.rmtree(staging)
    print(f"Finished. Its other files are in {notebook.files}" if files else "Finished.")


def _run(
    notebook: Notebook, staging: Path, parameters: dict[str, Any], threads: int
) -> NotebookNode:
    logging.basicConfig(stream=sys.stdout, level=logging.WARNING)
    papermill_engines.register("logging", LoggingEngine)
    staged = staging / notebook.source.name
    os.environ.update(KERNEL, TDDLIB_WORKERS=str(threads))
    os.environ[watch.LOG] = str(staging.absolute() / OPENED)
    os.environ[f"{watch.LOG}_IN"] = os.getcwd()
    os.environ[STAGING] = str(staging.resolve())
    os.environ["IPYTHONDIR"] = str(staging.absolute() / "ipython")  # no start-up files
    try:
        papermill.execute_notebook(
            staged,
            staged,
            parameters=parameters,
            engine_name="logging",
            kernel_name="python3",
            kernel_manager_class=OwnKernel,
            extra_arguments=[f"--ext={watch.__name__}", "--HistoryManager.enabled=False"],
            cwd=notebook.source.parent,
            progress_bar=False,
            request_save_on_cell_execute=False,
        )
    except papermill.PapermillExecutionError as error:
        ran = [c for c in nbformat.read(staged, 4).cells if ERROR_MARKER_TAG not in c.metadata.tags]
        number = cell_number(ran[error.cell_index])
        where = f"cell {number}" if number else "the cell of parameters that the build adds"
        raise ValueError(
            f"{notebook.source}: {where} failed with {error.ename}: "
            f"{error.evalue}\n\n{error.source}\n\nThe notebook as far as it ran is {staged}"
        ) from None
    except DeadKernelError:
        raise ValueError(
            f"{notebook.source}: its kernel died, perhaps for lack of memory"
        ) from None
    executed = nbformat.read(staged, 4)
    cells = [cell for cell in executed.cells if cell.cell_type == "code"]
    if any(cell.source.strip() and cell.metadata.papermill.status != "completed" for cell in cells):
        raise ValueError(
            f"{notebook.source}: it stopped before its last cell, by sys.exit or the like"
        )
    return executed
