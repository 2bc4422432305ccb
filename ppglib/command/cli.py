"""The `ppglib` command's arguments and exit status. It imports the rest late, so help is quick."""

import argparse
import io
import math
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from ppglib.errors import PPGError

FAILED, MISUSED = 1, 2
INTERRUPTED, PIPE_CLOSED, TERMINATED = 130, 141, 143  # what a shell reports for these signals

_EXAMPLES = """\
examples:
  ppglib analyze session.zip --out results
  ppglib analyze logger.csv --fs 100 --column ir
  ppglib analyze people/*/BVP.csv --rest 0 300 --json
  ppglib analyze people/*.zip --events design.csv --rest baseline --out results
  ppglib analyze session.zip --denoiser wavelet --detector ensemble

The exit status is 1 if any file failed. For research, not for diagnosis."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(MISUSED, f"ppglib: {' '.join(message.split())}. See '{self.prog} --help'.\n")


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack the letters of a name
            stream.reconfigure(errors="backslashreplace")
    # As an exception, `kill` lets the folder finish its files, and the pool end its processes.
    handler = signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        # Other libraries' warnings are for programmers, who can pass -W.
        with warnings.catch_warnings(action=None if sys.warnoptions else "ignore"):
            from ppglib.command import batch

            return 0 if batch.run(options) else FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Or Python would complain again when it flushes on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (PPGError, OSError) as error:
        print("ppglib:", *str(error).split(), file=sys.stderr)
        return FAILED
    finally:
        signal.signal(signal.SIGTERM, handler)


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="ppglib", description="Tools for pulse (PPG) recordings.")
    analyze = parser.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "analyze",
        help="find beats, heart rate, HRV and arousal in recordings",
        description="Find beats, heart rate, HRV and arousal in pulse (PPG) recordings.",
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
    add("--column", metavar="NAME", help="the one pulse column to use")
    add(
        "--rest",
        type=_rest,
        metavar="START END | LABEL",
        help="the calm baseline for arousal: seconds from the first sample, the label of each "
        "person's own event, or 'session' for the recording's median",
    )
    add(
        "--events",
        type=Path,
        metavar="FILE",
        help="give results for each row of this table: start_s, end_s and label (or BIDS's onset, "
        "duration and trial_type), and for a cohort, a column that names the recordings",
    )
    add("--denoiser", metavar="NAME", help="clean the signal first, as with wavelet or dae")
    add("--detector", metavar="NAME", default="tracker", help="the beat detector (tracker)")
    add("--out", type=Path, metavar="DIR", help="write CSV tables and HTML reports there")
    add("--json", action="store_true", help="print one JSON object per file and line")
    add("--jobs", type=_count, metavar="N", help="files to analyse at once (default: one a core)")
    options = parser.parse_args(_with_span_joined(arguments))
    if isinstance(options.rest, str) and _is_number(options.rest) and not options.events:
        analyze.error("argument --rest: give both START and END, or an event's label")
    if options.denoiser or options.detector != "tracker":
        from ppglib.api import chain

        try:
            chain(options.denoiser, options.detector)
        except PPGError as error:
            analyze.error(str(error).rstrip("."))
    return options


def _with_span_joined(arguments: Sequence[str]) -> list[str]:
    """START and END as one word, since a --rest of one or two would swallow a file after it."""
    words = list(arguments)
    for at, word in reversed(list(enumerate(words[:-2]))):
        if word == "--rest" and all(map(_is_number, words[at + 1 : at + 3])):
            words[at : at + 3] = [f"--rest={words[at + 1]} {words[at + 2]}"]
    return words


def _rest(text: str) -> str | tuple[float, float]:
    words = text.split()
    if len(words) != 2 or not all(map(_is_number, words)):
        return text
    start_s, end_s = map(_amount, words)
    if start_s >= end_s:
        raise argparse.ArgumentTypeError("START must come before END")
    return start_s, end_s


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def _amount(text: str) -> float:
    if not _is_number(text) or float(text) < 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number like 64 or 12.5")
    return float(text)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(text)
