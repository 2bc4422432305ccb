"""Running a notebook with papermill, and keeping this machine out of the result."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from unittest import mock

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from ruamel.yaml import YAML

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.pipeline import layout
from ppglib.pipeline.source_code import PACKAGE
from ppglib.progress import PIPELINE_VARIABLE

KERNEL = {
    # Left uncaptured, the kernel's own stderr carries the progress bars to the terminal.
    "argv": [
        *(sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"),
        *("--IPKernelApp.capture_fd_output=False", "--IPKernelApp.log_level=CRITICAL"),
        # At its usual pace, the garbage collector takes a sixth of the time of the imports.
        "--IPKernelApp.exec_lines=__import__('gc').set_threshold(100_000)",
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


def run_stage(root: Path, stage: str, parameters: Mapping[str, Any]) -> None:
    """Execute a stage's notebook, and hold what it read against its `deps` in dvc.yaml."""
    study = parameters["study"]
    results = layout.results(root, study)
    reads = run(root / "notebooks" / f"{stage}.ipynb", results / f"{stage}.ipynb", parameters, root)
    if "DVC_ROOT" in os.environ:  # git tracks these, so a run by hand leaves them alone
        numbers = results / "figures" / stage / "metrics.json"
        with atomic_path(layout.metrics(root, study) / f"{stage}.json") as temporary:
            temporary.write_bytes(numbers.read_bytes() if numbers.exists() else b"{}\n")
    entry = YAML(typ="safe").load(root / "dvc.yaml")["stages"].get(stage, {})
    listed = [Path(dep.replace("${item}", study)) for dep in entry.get("do", {}).get("deps", [])]
    for dep in listed:
        is_result = dep.parts[1:2] == (study,) and dep.parts[2] != "sources"
        if is_result and not any(path.is_relative_to(dep) for path in reads):
            print(f"note: dvc.yaml lists {dep} for {stage}, which did not read it in this run.")
    if missing := sorted(path for path in reads if not any(map(path.is_relative_to, listed))):
        lines = (path.as_posix().replace(f"/{study}/", "/${item}/", 1) for path in missing)
        raise PPGError(f"Add to the deps of {stage} in dvc.yaml: {', '.join(lines)}")


def run(source: Path, result: Path, parameters: Mapping[str, Any], root: Path) -> set[Path]:
    """Execute `source` with this interpreter, and return the other stages' files that it read.

    A failed run is kept beside `result`.
    """
    failed = result.with_name("failed.ipynb")
    result.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        kernel, log = Path(folder) / "kernels/ppglib/kernel.json", Path(folder) / "reads"
        kernel.parent.mkdir(parents=True)
        kernel.write_text(json.dumps(KERNEL))
        log.touch()
        # A queued experiment runs in a copy, whose kernel must not import the installed ppglib.
        path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
        variables = {"JUPYTER_PATH": folder, "PYTHONPATH": path, layout.READS_VARIABLE: str(log)}
        try:
            with mock.patch.dict(os.environ, variables):
                notebook = papermill.execute_notebook(
                    source,
                    failed,
                    dict(parameters),
                    kernel_name="ppglib",
                    cwd=str(source.parent),
                    request_save_on_cell_execute=False,
                    progress_bar={"desc": result.stem, "unit": "cell", "mininterval": 1},
                    # The kernel has a process group of its own, which Ctrl-C does not reach.
                    # This kills that group, with the workers, and does not wait for a busy cell.
                    shutdown_kernel="immediate",
                )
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
        reads = set(map(Path, log.read_text(encoding="utf-8").splitlines()))
    with atomic_path(result) as temporary:
        temporary.write_text(_portable(notebook, root), encoding="utf-8", newline="\n")
    failed.unlink()
    return reads


def _portable(notebook: Any, root: Path) -> str:
    """The notebook's text without times, random ids, and the absolute paths of any warning."""
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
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
