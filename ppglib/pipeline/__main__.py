"""The commands behind dvc.yaml and the Makefile: `python -m ppglib.pipeline --help`."""

import argparse
import os
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from unittest import mock

from ppglib.errors import PPGError
from ppglib.files import atomic_path
from ppglib.pipeline import interrupts

if __name__ == "__main__":  # before the slow imports
    sys.excepthook = interrupts.excepthook

from ppglib.pipeline import downloads, network_store, params
from ppglib.pipeline.compare.baseline import keep_demo_run
from ppglib.pipeline.repro import dvc_repro


def check(root: Path, study: str) -> None:
    """Check all of params.yaml. The marker never changes, so that passing reruns nothing."""
    params.check(params.read(root))
    with atomic_path(root / "data" / study / "checked") as temporary:
        temporary.write_bytes(b"params.yaml is valid\n")
    downloads.announce(root, study)


def run(root: Path, study: str, name: str) -> None:
    content = params.read(root)
    downloads.announce(root, study, [name])
    if name == "cohorts":
        from ppglib.pipeline import cohorts

        cohorts.build(root, params.section(content, name, {"study": study}))
        return
    if name == "site":
        from ppglib.pipeline import site

        for link in site.build(root, study):
            print(f"warning: {link}, which does not exist.", file=sys.stderr)
        print(f"The report is report/{study}/html/index.html")
        if study == "demo":
            keep_demo_run(root)
        return
    from ppglib.pipeline import runner

    values = params.section(content, params.NOTEBOOKS[name], {"study": study}).model_dump()
    result = root / "report" / study / f"{name}.ipynb"
    runner.run(root / "notebooks" / f"{name}.ipynb", result, values, root)


def ship_weights(root: Path, stages: Sequence[str] = ()) -> None:
    """Publish and ship the real study's models: all of them, or none if one is missing."""
    known = sorted({*params.TRAINING, *network_store.SHIPPED})
    if unknown := [name for name in stages if name not in known]:
        raise PPGError(f"{unknown[0]} makes no model. Choose from: {', '.join(known)}.")
    training = [name for name in stages or known if name in params.TRAINING]
    others = [name for name in stages or known if name not in training]
    changed = network_store.publish(root, training, others)
    print(f"{len(changed)} files changed under data/models and ppglib/weights.")


def renew(root: Path, mode: str, arguments: Sequence[str]) -> int:
    """The real study, with every network trained anew or, after a harmless edit, adopted."""
    mark = network_store.retraining_mark(root)
    if mode == network_store.ADOPT or not mark.exists():
        for stage in params.TRAINING:  # so that DVC reruns them
            (root / "data/paper" / stage / network_store.USED).unlink(missing_ok=True)
    if mode == network_store.RETRAIN and not mark.exists():
        mark.parent.mkdir(parents=True, exist_ok=True)
        mark.touch()
    network_store.refusals(root).unlink(missing_ok=True)
    with mock.patch.dict(os.environ, {network_store.MODE_VARIABLE: mode}):
        status = repro(root, "paper", arguments)
    if network_store.refusals(root).exists():
        stale = network_store.refusals(root).read_text(encoding="utf-8")
        raise PPGError(f"Some networks were not adopted. `make paper` trains them anew.\n{stale}")
    if status == 0 and mode == network_store.RETRAIN:
        mark.unlink()
    return status


def _set_study(path: Path, study: str) -> str:
    """Rewrite the one word, so that the comments stay, and return the word that was there."""
    text = path.read_bytes().decode()
    found = re.search(r"""(?m)^\ufeff?study *: *["']?(\w+)""", text)
    if found is None:
        raise PPGError("params.yaml has no line such as `study: demo`. Put it back.")
    with atomic_path(path) as temporary:
        temporary.write_bytes((text[: found.start(1)] + study + text[found.end(1) :]).encode())
    return found[1]


def repro(root: Path, study: str, arguments: Sequence[str]) -> int:
    """`dvc repro` for one study. `study:` is put back afterwards, even after Ctrl-C."""
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    before = _set_study(root / "params.yaml", study)
    try:
        return dvc_repro(root, arguments)
    finally:
        _set_study(root / "params.yaml", before)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m ppglib.pipeline", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    checking = commands.add_parser("check", help="check params.yaml")
    running = commands.add_parser("run", help="run one stage, without DVC")
    reproducing = commands.add_parser("repro", help="run `dvc repro` on one study")
    shipping = commands.add_parser("weights", help="publish and ship the real study's models")
    shipping.add_argument("stages", nargs="*", help="only these stages' models")
    for mode, purpose in (
        (network_store.RETRAIN, "train every network of the real study from nothing"),
        (network_store.ADOPT, "keep the published networks after an edit that changes no number"),
    ):
        commands.add_parser(mode, help=purpose).add_argument("stages", nargs="*")
    comparing = commands.add_parser("compare", help="say what moved since the last commit")
    comparing.add_argument("study", nargs="?", choices=params.STUDIES, help="default: both")
    for command in (checking, running, reproducing):
        command.add_argument("study", choices=params.STUDIES)
    running.add_argument("stage", choices=["cohorts", *params.NOTEBOOKS, "site"])
    reproducing.add_argument("arguments", nargs=argparse.REMAINDER, help="passed on to DVC")
    given = parser.parse_args(argv)
    try:
        root = params.find_root()
        if given.command == "repro":
            return repro(root, given.study, given.arguments)
        if given.command in (network_store.RETRAIN, network_store.ADOPT):
            return renew(root, given.command, given.stages)
        if given.command == "compare":
            from ppglib.pipeline.compare import command as comparison

            return comparison.run(root, given.study)
        if given.command == "check":
            check(root, given.study)
        elif given.command == "weights":
            ship_weights(root, given.stages)
        else:
            run(root, given.study, given.stage)
    except PPGError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return interrupts.report()
    return 0


if __name__ == "__main__":
    sys.exit(main())
