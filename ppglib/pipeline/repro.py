"""`dvc repro` as `make` runs it: it first says what it will download, and Ctrl-C is no error."""

import logging
import signal
import sys
from collections.abc import Sequence
from contextlib import chdir, suppress
from pathlib import Path

from ppglib.errors import PPGError
from ppglib.pipeline import interrupts

if __name__ == "__main__":  # before the slow imports
    sys.excepthook = interrupts.excepthook

from ppglib.pipeline import downloads, params
from ppglib.pipeline.compare.baseline import keep_demo_run

_STAGE_INTERRUPTED = tuple(f"exited with {code}" for code in (interrupts.EXIT_CODE, -signal.SIGINT))


def dvc_repro(root: Path, arguments: Sequence[str]) -> int:
    """Run DVC on the study named in params.yaml.

    It runs in this process, so that on Ctrl-C it is waited for, and leaves no lock behind.
    """
    from dvc.cli import main

    study, interrupted = "", False
    with suppress(PPGError):  # DVC or the first stage will say what is wrong
        study = params.read(root).get("study", "")

    def is_news(record: logging.LogRecord) -> bool:
        nonlocal interrupted
        error = record.exc_info[1] if record.exc_info else None
        if isinstance(error, KeyboardInterrupt):
            interrupts.end_children()
            interrupts.report()
        elif not str(error and error.__cause__).endswith(_STAGE_INTERRUPTED):
            return True
        interrupted = True
        return False

    logger = logging.getLogger("dvc.cli")
    logger.addFilter(is_news)
    try:
        with chdir(root), downloads.announced(root, study, arguments):
            code: int = main(["repro", *arguments])
    finally:
        logger.removeFilter(is_news)
    if study == "demo" and code == 0 and not arguments:  # the last stage does so only if it runs
        keep_demo_run(root)
    return interrupts.EXIT_CODE if interrupted else code


if __name__ == "__main__":
    sys.exit(dvc_repro(params.find_root(), sys.argv[1:]))
