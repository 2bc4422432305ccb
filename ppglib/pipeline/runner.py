"""Running a notebook with papermill, and keeping this machine out of the result."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.pipeline.interrupts import interruptibly
from ppglib.progress import PIPELINE_VARIABLE

KERNEL = {
    # Left uncaptured, the kernel's own stderr carries the progress bars to the terminal.
    "argv": [
        *(sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"),
        *("--IPKernelApp.capture_fd_output=False", "--IPKernelApp.log_level=CRITICAL"),
        # At shutdown, ipykernel leaves a task pending, and asyncio reports it as an error.
        "--IPKernelApp.exec_lines=__import__('logging').getLogger('asyncio').disabled=True",
    ],
    "display_name": "ppglib",
    "language": "python",
    "env": {
        PIPELINE_VARIABLE: "1",
        # joblib reports its idle workers as a leak when the kernel ends.
        "PYTHONWARNINGS": "ignore:resource_tracker",
        # Work is spread over processes. Threads on top are slower, and change the rounding.
        **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
        # Else glibc hands memory back after every training step, which costs a tenth of the time.
        "MALLOC_MMAP_THRESHOLD_": str(2**25),
        "MALLOC_TRIM_THRESHOLD_": str(2**28),
    },
}


def run(source: Path, result: Path, parameters: Mapping[str, Any], root: Path) -> None:
    """Execute `source` with this interpreter. A failed run is kept beside `result`."""
    failed = result.with_name("failed.ipynb")
    result.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        kernel = Path(folder) / "kernels/ppglib/kernel.json"
        kernel.parent.mkdir(parents=True)
        kernel.write_text(json.dumps(KERNEL))
        execute = partial(
            papermill.execute_notebook,
            source,
            failed,
            dict(parameters),
            kernel_name="ppglib",
            cwd=str(source.parent),
            request_save_on_cell_execute=False,
            progress_bar={"desc": result.stem, "unit": "cell", "mininterval": 1},
        )
        try:
            with mock.patch.dict(os.environ, JUPYTER_PATH=folder):
                notebook = interruptibly(execute)
        except DeadKernelError:
            raise PPGError(
                f"{source.name} stopped because its kernel died, most often for lack of memory. "
                "Close other programs, and run again to resume."
            ) from None
        except papermill.PapermillExecutionError as error:
            raise PPGError(
                f"{source.name} stopped in cell {error.exec_count}. {error.ename}: {error.evalue}\n"
                f"The notebook so far, with the traceback, is {failed.relative_to(root)}."
            ) from None
    with atomic_path(result) as temporary:
        temporary.write_text(_portable(notebook, source, root), encoding="utf-8", newline="\n")
    failed.unlink()


def _portable(notebook: Any, source: Path, root: Path) -> str:
    """The notebook's text without times, random ids, and the absolute paths of any warning."""
    notebook.metadata = nbformat.read(source, 4).metadata
    for number, cell in enumerate(notebook.cells):
        tags = cell.metadata.get("tags")
        cell.metadata, cell.id = (
            nbformat.from_dict({"tags": tags} if tags else {}),
            f"cell-{number}",
        )
    text: str = nbformat.writes(notebook) + "\n"
    text = text.replace("](../docs/", "](../../docs/")  # a report lies a folder deeper
    folders = {str(root), sys.prefix, sys.base_prefix, tempfile.gettempdir(), str(Path.home())}
    for folder in sorted(
        (str(Path(folder) / "_")[:-1] for folder in folders), key=len, reverse=True
    ):
        if len(folder) > 1:  # and not in the middle of a word, a URL or an image's base64
            spelling = re.escape(json.dumps(folder, ensure_ascii=False)[1:-1])
            text = re.sub(rf"(?:(?<=\\n)|(?<![\w+/.])){spelling}", "", text)
    return text
