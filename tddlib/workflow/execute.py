"""Run one notebook with papermill, and publish its outputs only if it finishes."""

import json
import logging
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from papermill.engines import NBClientEngine, NotebookExecutionManager, papermill_engines

from tddlib.workflow.files import REPORTS, read_json, write
from tddlib.workflow.notebooks import Notebook
from tddlib.workflow.provenance import provenance


class OwnKernel(AsyncKernelManager):
    """This very Python, whatever kernels the user has, on sockets that no other job can take."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
        if os.name == "posix":
            self._sockets = tempfile.TemporaryDirectory(prefix="tddlib-", dir="/tmp")
            self.transport, self.ip = "ipc", f"{self._sockets.name}/kernel"


class LoggingEngine(NBClientEngine):
    """Logs each cell as it starts, so that even a killed job's log names its cell."""

    @classmethod
    def execute_managed_notebook(
        cls, nb_man: NotebookExecutionManager, *args: Any, **kwargs: Any
    ) -> Any:
        start = nb_man.cell_start

        def announce(cell: Any, cell_index: int, **more: Any) -> None:
            if cell.cell_type == "code":
                print(
                    f"Running cell {cell_index + 1}: {cell.source.partition(chr(10))[0]}",
                    flush=True,
                )
            start(cell, cell_index, **more)

        nb_man.cell_start = announce
        return super().execute_managed_notebook(nb_man, *args, **kwargs)


def execute(notebook: Notebook, parameters: dict[str, Any], quick: bool) -> None:
    """Run in a staging folder, then move the outputs into place. The log goes to stdout."""
    logging.basicConfig(stream=sys.stdout, level=logging.WARNING)
    papermill_engines.register("logging", LoggingEngine)
    staging = REPORTS / "unfinished" / notebook.name
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    if "output_dir" in notebook.defaults:
        parameters = {**parameters, "output_dir": os.path.relpath(staging, notebook.source.parent)}
    made_with = provenance(quick)
    try:
        papermill.execute_notebook(
            notebook.source,
            staging / notebook.source.name,
            parameters=parameters,
            engine_name="logging",
            kernel_name="python3",
            kernel_manager_class=OwnKernel,
            cwd=notebook.source.parent,
            progress_bar=False,
            request_save_on_cell_execute=False,
        )
    except papermill.PapermillExecutionError as error:
        raise ValueError(
            f"{notebook.source}: cell {error.cell_index + 1} failed with {error.ename}: "
            f"{error.evalue}\n\n{error.source}\n\n"
            f"The notebook as far as it ran is {staging / notebook.source.name}"
        ) from None

    missing = [product for product in notebook.products if not (staging / product).exists()]
    if missing:
        raise ValueError(f"{notebook.source}: finished without writing {', '.join(missing)}")
    record = read_json(staging / "record.json") if (staging / "record.json").exists() else {}
    staged = [notebook.source.name, *notebook.products]
    for name, target in zip(staged, notebook.outputs[:-1], strict=True):
        target.parent.mkdir(parents=True, exist_ok=True)
        Path(staging, name).replace(target)
    write(notebook.record, json.dumps({**record, **made_with}, indent=1))
    shutil.rmtree(staging)
    print("Finished.")
