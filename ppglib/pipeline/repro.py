"""Running DVC on a study: to rebuild it, to publish it, or to renew its networks."""

import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from unittest import mock

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.pipeline import layout, network_store, params
from ppglib.pipeline.compare import headlines

MOST_LISTED = 30


@contextmanager
def study_chosen(root: Path, study: str) -> Iterator[None]:
    """DVC takes the study from params.yaml alone, so set it there for a while."""
    before = _set_study(root / "params.yaml", study)
    try:
        yield
    finally:
        _set_study(root / "params.yaml", before)


def _set_study(path: Path, study: str) -> str:
    """Rewrite the one word, so that the comments stay, and return the word that was there."""
    text = path.read_bytes().decode()
    found = re.search(r"""(?m)^\ufeff?study *: *["']?(\w+)""", text)
    if found is None:
        raise PPGError("params.yaml has no line such as `study: demo`. Put it back.")
    if found[1] != study:
        with atomic_path(path) as temporary:
            temporary.write_bytes((text[: found.start(1)] + study + text[found.end(1) :]).encode())
    return found[1]


def repro(root: Path, study: str, arguments: Sequence[str]) -> int:
    """`dvc repro`, where a stage may be given by its number. It ends by saying what moved."""
    params.check(params.read(root))
    from dvc.cli import main as dvc  # late, so that a wrong parameter is refused at once

    arguments = [params.stage_named(word) if word[:1].isdigit() else word for word in arguments]
    before = headlines.read(layout.metrics(root, study))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    with chdir(root), study_chosen(root, study), mock.patch.dict(os.environ, PATH=path):
        if status := dvc(["repro", *arguments]):
            return status
    after = headlines.read(layout.metrics(root, study))
    moved = headlines.moved(headlines.compare(before, after))
    print(f"\nHeadline numbers that this run moved: {len(moved) or 'none'}")
    for line in moved[:MOST_LISTED]:
        print(line)
    if len(moved) > MOST_LISTED:
        print("  ... `make compare` lists them all.")
    pages = [f"{name}.ipynb" for name in params.NOTEBOOKS if name in arguments]
    for page in pages or ["html/index.html"]:
        if (layout.results(root, study) / page).exists():
            print(f"Open {(layout.results(root, study) / page).relative_to(root).as_posix()}")
    return 0


def publish(root: Path, study: str, stages: Sequence[str]) -> int:
    """Bring a study up to date, and copy it to figures/<study> and report/<study>."""
    if status := repro(root, study, stages):
        return status
    run, figures, report = layout.results(root, study), root / "figures", root / "report"
    copies = {run: report / study, run / "figures": figures / study}
    if stages:
        copies = {run / "figures" / stage: figures / study / stage for stage in stages}
    for source, target in copies.items():
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("figures", "failed.ipynb"))
    for stage in stages:
        (report / study).mkdir(parents=True, exist_ok=True)
        shutil.copy(run / f"{stage}.ipynb", report / study)
    print(f"Copied to figures/{study} and report/{study}. `make compare` now starts from there.")
    return 0


def renew(root: Path, mode: str, stages: Sequence[str]) -> int:
    """The real study, with every network trained anew or, after a harmless edit, adopted."""
    mark, refusals = network_store.retraining_mark(root), network_store.refusals(root)
    if mode == network_store.ADOPT or not mark.exists():
        for stage in params.TRAINING:  # so that DVC reruns them
            (root / "data/paper" / stage / network_store.USED).unlink(missing_ok=True)
    if mode == network_store.RETRAIN and not mark.exists():
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch()
    refusals.unlink(missing_ok=True)
    with mock.patch.dict(os.environ, {network_store.MODE_VARIABLE: mode}):
        status = repro(root, "paper", ["--no-run-cache", *stages])
    if refusals.exists():
        stale = refusals.read_text(encoding="utf-8")
        raise PPGError(f"Some networks were not adopted. `make retrain` trains them anew.\n{stale}")
    if status == 0 and mode == network_store.RETRAIN:
        mark.unlink()
    return status
