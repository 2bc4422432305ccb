"""The `ppglib` command's arguments and exit status. It imports the rest late, so help is quick."""

import argparse
import io
import math
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from ppglib.errors import PPGError

FAILED, MISUSED = 1, 2
INTERRUPTED, PIPE_CLOSED = 130, 141  # what a shell reports for SIGINT and SIGPIPE

_SESSION = "session"
_EXAMPLES = """\
examples:
  ppglib analyze session.zip --out results
  ppglib analyze logger.csv --fs 100 --column ir
  ppglib analyze people/*/BVP.csv --rest 0 300 --json
  ppglib analyze people/*.zip --events design.csv --rest session --out results

The exit status is 1 if any file failed. For research, not for diagnosis."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(MISUSED, f"ppglib: {' '.join(message.split())}. See '{self.prog} --help'.\n")


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack the letters of a name
            stream.reconfigure(errors="backslashreplace")
    try:
        return _analyze(_parse(arguments))
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Or Python would complain again when it flushes on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (PPGError, OSError) as error:
        print("ppglib:", *str(error).split(), file=sys.stderr)
        return FAILED


def _analyze(options: argparse.Namespace) -> int:
    with warnings.catch_warnings():
        if not sys.warnoptions:  # other libraries' warnings are for programmers, who can pass -W
            warnings.simplefilter("ignore")
        from ppglib.reporting import batch

        request = batch.Request(options.fs, options.column, options.rest, options.events)
        succeeded = batch.run(options.files, request, options.out, options.json, options.jobs)
        return 0 if succeeded else FAILED


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="ppglib", description="Tools for pulse (PPG) recordings.")
    analyze = parser.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "analyze",
        help="find beats, heart rate, HRV and stress in recordings",
        description="Find beats, heart rate, HRV and stress in pulse (PPG) recordings.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = analyze.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="a recording: a table, a device's export or its folder, EDF, WFDB, BIDS and more",
    )
    add("--fs", type=_amount, metavar="HZ", help="the sampling rate, if the file doesn't give it")
    add("--column", metavar="NAME", help="the pulse column, if its name doesn't tell")
    add(
        "--rest",
        nargs=2,
        type=lambda text: text if text == _SESSION else _amount(text),
        metavar=("START", "END"),
        help="a calm stretch to judge stress against, in seconds from the first sample; "
        "or '--rest session' for the recording's own median",
    )
    add(
        "--events",
        type=Path,
        metavar="FILE",
        help="give results for each row of this table: start_s, end_s and label (or BIDS's onset, "
        "duration and trial_type), and for a cohort, file",
    )
    add("--out", type=Path, metavar="DIR", help="write CSV tables and an HTML report there")
    add("--json", action="store_true", help="print one JSON object per file and line")
    add("--jobs", type=_count, metavar="N", help="files to analyse at once (default: one a core)")
    options = parser.parse_args(_session_doubled(sys.argv[1:] if arguments is None else arguments))
    if options.rest == [_SESSION] * 2:
        options.rest = _SESSION
    elif options.rest:
        if _SESSION in options.rest or options.rest[0] >= options.rest[1]:
            analyze.error("argument --rest: START must come before END")
        options.rest = tuple(options.rest)
    return options


def _session_doubled(arguments: Sequence[str]) -> list[str]:
    """--rest takes exactly two words, or it would swallow the files that follow it."""
    words: list[str] = []
    for word in arguments:
        if "--" not in words and word == f"--rest={_SESSION}":
            words += ["--rest", _SESSION, _SESSION]
        elif "--" not in words and word == _SESSION and words[-1:] == ["--rest"]:
            words += [_SESSION, _SESSION]
        else:
            words.append(word)
    return words


def _amount(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number like 64 or 12.5")
    return number


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)
