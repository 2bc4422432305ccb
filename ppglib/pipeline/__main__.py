"""The commands behind dvc.yaml and the Makefile: `python -m ppglib.pipeline --help`.

Each imports what it needs when it is called, since DVC starts this program for every stage.
"""

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.pipeline import layout, network_store, params, repro, sources

INTERRUPTED = 130


def check(root: Path, study: str) -> None:
    """The first stage: check params.yaml, and note what each other stage is made from."""
    params.check(params.read(root))
    if not layout.workspace(root).samefile(root):
        _share_with_workspace(root, study)
    sources.write(root, study, ["cohorts", *params.NOTEBOOKS])
    if study == "paper":
        from ppglib.pipeline import downloads

        downloads.announce(root)


def _share_with_workspace(root: Path, study: str) -> None:
    """A queued experiment's copy lacks what git ignores: the downloads and trained networks."""
    for name in ("data/raw", f"data/{study}/networks"):
        (layout.workspace(root) / name).mkdir(parents=True, exist_ok=True)
        if not (root / name).exists():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).symlink_to(layout.workspace(root) / name, target_is_directory=True)


def run(root: Path, study: str, stage: str) -> None:
    """Any later stage."""
    # If JupyterLab has installed it, nbformat imports this parser, which takes 2 s and is not used.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    if stage == "site":
        build_book(root, study)
        return
    settings = params.section(
        params.read(root), params.NOTEBOOKS.get(stage, stage), {"study": study}
    )
    # Again, or DVC would cache the result of an edit during the run as that of the code before it.
    sources.write(root, study, [stage])
    if stage == "cohorts":
        from ppglib.pipeline import cohorts

        cohorts.build(root, settings)
    else:
        from ppglib.pipeline import runner

        runner.run_stage(root, stage, settings.model_dump())


def build_book(root: Path, study: str) -> None:
    """The last stage: Sphinx, as book/conf.py sets it up."""
    from sphinx.cmd.build import build_main

    results = layout.results(root, study)
    if missing := [name for name in params.NOTEBOOKS if not (results / f"{name}.ipynb").exists()]:
        raise PPGError(f"{missing[0]} has not been run. Run {layout.command_for(study)}.")
    shutil.rmtree(results / "html", ignore_errors=True)
    with tempfile.TemporaryDirectory() as pages, tempfile.TemporaryDirectory() as scratch:
        options = ["-q", "-c", str(root / "book"), "-D", f"study={study}", "-d", scratch]
        if build_main([*options, pages, str(results / "html")]):
            raise PPGError("Sphinx could not build the book, for the reason above.")
    shutil.rmtree(results / "jupyter_execute")  # MyST-NB's copies of the notebooks


def ship_weights(root: Path, stages: Sequence[str]) -> None:
    """Publish and ship the real study's models: all of them, or none if one is missing."""
    known = sorted({*params.TRAINING, *network_store.SHIPPED})
    if unknown := [name for name in stages if name not in known]:
        raise PPGError(f"{unknown[0]} makes no model. Choose from: {', '.join(known)}.")
    training = [name for name in stages or known if name in params.TRAINING]
    others = [name for name in stages or known if name not in training]
    changed = network_store.publish(root, training, others)
    print(f"{len(changed)} files changed under data/models and ppglib/weights.")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m ppglib.pipeline", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    purposes = {
        "check": "check params.yaml",
        "run": "run one stage, without DVC",
        "repro": "run `dvc repro` on one study, with any further arguments",
        "publish": "run a study, and copy it to figures/ and report/",
        "compare": "say what differs from the published results",
        "lab": "open the notebooks in JupyterLab",
        "weights": "publish and ship the real study's models",
        "retrain": "train every network of the real study from nothing",
        "adopt": "keep the published networks after an edit that changes no number",
    }
    add = {
        name: commands.add_parser(name, help=text, allow_abbrev=False).add_argument
        for name, text in purposes.items()
    }
    for name in ("check", "run", "publish"):
        add[name]("study", choices=params.STUDIES)
    add["repro"]("study", nargs="?", choices=params.STUDIES, help="default: as in params.yaml")
    add["compare"]("study", nargs="?", choices=params.STUDIES, help="default: both")
    add["run"]("stages", nargs=1, metavar="stage")
    for name in ("repro", "publish", "compare", "lab", "weights", "retrain", "adopt"):
        add[name]("--stage", dest="stages", nargs="+", help="a notebook's number, or its name")
    return parser


def _dispatch(given: argparse.Namespace, others: Sequence[str], root: Path) -> int:
    stages = [params.stage_named(word) for word in getattr(given, "stages", None) or []]
    match given.command:
        case "check":
            check(root, given.study)
        case "run":
            run(root, given.study, stages[0])
        case "repro":
            study = given.study or params.read(root).get("study", "")
            return repro.repro(root, study, [*stages, *others])
        case "publish":
            return repro.publish(root, given.study, stages)
        case "compare":
            from ppglib.pipeline.compare import report

            return report.run(root, given.study, stages)
        case "lab":
            # From the bundle's folder, so that the results and the docs can be opened too.
            page = f"/lab/tree/notebooks/{f'{stages[0]}.ipynb' if stages else ''}"
            options = [f"--ServerApp.root_dir={root}", f"--LabApp.default_url={page}"]
            os.execv(sys.executable, [sys.executable, "-m", "jupyterlab", *options])
        case "weights":
            ship_weights(root, stages)
        case mode:
            return repro.renew(root, mode, stages)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    given, others = parser.parse_known_args(argv)
    if others and given.command != "repro":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    try:
        return _dispatch(given, others, layout.find_root())
    except (PPGError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if given.command == "compare" else 1  # there, 1 means that a result has changed
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        return INTERRUPTED


if __name__ == "__main__":
    sys.exit(main())
