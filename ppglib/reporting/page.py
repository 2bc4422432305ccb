"""The HTML report: one file, with no script and nothing to fetch."""

import os
import re
from collections.abc import Iterable
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from ppglib.reporting import methods, page_figures
from ppglib.reporting.file_results import (
    HEART_RATE_WINDOW_S,
    HRV_WINDOW_S,
    STRESS_WINDOW_S,
    Findings,
    Row,
)
from ppglib.reporting.window_figures import LOW_COVERAGE
from ppglib.reporting.wording import (
    STRESS_CAVEAT,
    amount,
    duration,
    moment,
    printable,
    rmssd,
    share,
)
from ppglib.stress import session
from ppglib.tracker.readout import FOLLOWED

_MOST_EVENTS = 200
_LOW = f"a coverage under {share(LOW_COVERAGE)}"
_HRV = (
    ("RMSSD", "rmssd_ms", "ms", 1, "the typical change from one beat interval to the next"),
    ("SDNN", "sdnn_ms", "ms", 1, "the spread of all intervals; it grows with a recording's length"),
    ("pNN50", "pnn50_percent", "%", 1, "the share of changes between intervals over 50 ms"),
    ("LF power", "lf_ms2", "ms²", 0, "slow swings of the interval, 0.04–0.15 Hz"),
    ("HF power", "hf_ms2", "ms²", 0, "swings at the pace of breathing, 0.15–0.4 Hz"),
    ("LF/HF", "lf_hf", "", 2, "the ratio of the two"),
)


def render(found: Findings, mark: str) -> str:
    """`mark` identifies the recording, in the page's first lines."""
    name = _text(Path(os.path.normpath(Path(found.file).absolute())).name)
    row = found.row()
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    sections = {
        "Signal": _signal(found),
        "Events": _events(row["events"]),
        "Heart rate": _heart_rate(found),
        "Heart rate variability": _hrv(found),
        "Stress": _stress(found),
        "How the file was read": _list(found.notes),
        "Methods": _methods(found),
    }
    parts = (_tag("section", _tag("h2", title), part) for title, part in sections.items() if part)
    body = "\n".join(parts)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="ppglib-source" content="{mark}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: pulse report</title>
<style>{style}</style>
</head>
<body>
<h1>{name}</h1>
{_headline(row, found.recorded_s)}
<p class="aside narrow">Figures and tables scroll sideways.</p>
{body}
<footer>Made by {_text(methods.version())}. For research, not for diagnosis.</footer>
</body>
</html>
"""


def _headline(row: Row, recorded_s: float) -> str:
    tiles = {
        "median heart rate": amount(row["median_hr_bpm"], "bpm"),
        "RMSSD, with its 90 % interval" if row["rmssd_ms"] is not None else "RMSSD": rmssd(row),
        "of the time has trusted beats": share(row["coverage"]),
    }
    start = f", from {moment(row['start_time'])}" if row["start_time"] else ""
    what = f"{duration(row['duration_s'])} of “{row['column']}” at {row['fs_hz']:.5g} Hz{start}."
    if recorded_s < 0.9 * row["duration_s"]:
        what += f" Without its gaps it is {duration(recorded_s)}."
    cells = (_tag("div", _tag("b", value), label) for label, value in tiles.items())
    doubts = "".join(_paragraph(warning, "warning") for warning in row["warnings"])
    return _paragraph(what) + doubts + _tag("div", *cells, kind="tiles")


def _signal(found: Findings) -> str:
    spans, n = found.analysis.artifacts, found.numbers
    noisy_s = (spans["end_s"] - spans["start_s"]).sum()
    noise = f"Artifacts and gaps, shaded, take up {duration(noisy_s)}." if len(spans) else ""
    return (
        _paragraph(f"{n['trusted_beats']:,} of {n['beats']:,} beats are trusted. {noise}")
        + _paragraph(methods.TRUSTED, "aside")
        + _image(
            page_figures.overview(found),
            "The whole signal, its heart rate and the confidence in it",
        )
        + _paragraph("Check below that there is one mark on each wave. Some sensors point down.")
        + _image(page_figures.close_ups(found), "Close-ups of the signal, with its beats")
    )


def _events(events: list[Row]) -> str:
    if not events:
        return ""
    rows = []
    notes: dict[str, list[str]] = {}
    for event in events[:_MOST_EVENTS]:
        cells = _event_cells(event)
        low = "low" if event["coverage"] < LOW_COVERAGE else ""
        rows.append(_tag("tr", *(_tag("td", _text(cell)) for cell in cells.values()), kind=low))
        for sentence in filter(None, re.split(r"(?<=\.) (?=[A-Z])", event["note"])):
            notes.setdefault(sentence, []).append(str(event["event"]))
    head = _tag("tr", *(_tag("th", name) for name in _event_cells(events[0])))
    said = (f"{_which(numbers, len(rows))}: {sentence}" for sentence, numbers in notes.items())
    more = (
        f"These are the first {len(rows)} of {len(events):,}. " if len(events) > len(rows) else ""
    )
    about = (
        f"{more}RMSSD has its 90 % interval. Grey rows have {_LOW}, so their HRV describes only "
        "the stillest moments. The by_event table has every measure."
    )
    return (
        _tag("div", _tag("table", head, *rows), kind="events wide")
        + _paragraph(about, "aside")
        + _list(said, "aside")
    )


def _which(numbers: list[str], count: int) -> str:
    if len(numbers) == 1:
        return f"Event {numbers[0]}"
    return "Each event" if len(numbers) == count else f"Events {', '.join(numbers)}"


def _event_cells(event: Row) -> dict[str, str]:
    clock = {"clock": (event["start_time"] or "")[11:19]} if "start_time" in event else {}
    return {
        "": str(event["event"]),
        "event": event["label"],
        **clock,
        "start (s)": amount(event["start_s"]),
        "length": duration(event["end_s"] - event["start_s"]),
        "coverage": share(event["coverage"]),
        "heart rate (bpm)": amount(event["median_hr_bpm"]),
        "RMSSD (ms)": rmssd(event, ""),
        "SDNN (ms)": amount(event["sdnn_ms"]),
        "stress": amount(event["stress_probability"], digits=2),
    }


def _heart_rate(found: Findings) -> str:
    bpm = found.heart_rate.loc[found.heart_rate["confidence"] >= FOLLOWED, "bpm"].dropna()
    windows = f"of the {HEART_RATE_WINDOW_S} s windows in which the pulse could be followed"
    rows = [
        ("Median", amount(found.numbers["median_hr_bpm"], "bpm", 1), windows),
        (
            "Mean",
            amount(found.numbers["mean_hr_bpm"], "bpm", 1),
            "from the intervals between beats",
        ),
    ]
    if len(bpm):
        low, high = bpm.quantile([0.05, 0.95])
        rows.append(("Range", f"{low:.0f}–{high:.0f} bpm", "holds 90 % of those windows"))
    return _table(rows)


def _hrv(found: Findings) -> str:
    missing = _paragraph(found.hrv_note, "missing") if found.hrv_note else ""
    rows = [
        (label, amount(found.numbers[name], unit, digits), meaning)
        for label, name, unit, digits, meaning in _HRV
        if found.numbers[name] is not None
    ]
    if not rows:
        return missing + _hrv_over_time(found)
    if found.numbers["rmssd_ms"] is not None:
        low, high = (amount(found.numbers[f"rmssd_{end}_ms"], digits=1) for end in ("low", "high"))
        meaning = "allows for errors in the beats' timing"
        rows.insert(1, ("Its 90 % interval", f"{low}–{high} ms", meaning))
    scope = (
        "Over the whole recording, whatever the person was doing, from neighbouring trusted beats. "
        "An ECG's values can differ."
    )
    return _paragraph(scope) + _table(rows) + missing + _hrv_over_time(found)


def _hrv_over_time(found: Findings) -> str:
    windows = found.hrv_windows
    if round(found.recorded_s) < HRV_WINDOW_S or windows.empty:
        return _paragraph(f"HRV over time needs {HRV_WINDOW_S} s of signal.", "missing")
    if windows["sdnn_ms"].isna().all():
        return _paragraph(f"No window of {HRV_WINDOW_S} s has enough trusted beats.", "missing")
    return _paragraph(
        f"Below, each point is the middle of a window of {HRV_WINDOW_S} s. Windows with an RMSSD: "
        f"{windows['rmssd_ms'].count():,} of {len(windows):,}."
    ) + _image(page_figures.variability(found), "RMSSD and SDNN over time")


def _stress(found: Findings) -> str:
    caveat = _paragraph(STRESS_CAVEAT, "caveat")
    if found.stress_note:
        return _paragraph(f"No estimate. {found.stress_note}", "missing") + caveat
    median = amount(found.numbers["median_stress_probability"], digits=2)
    summary = (
        f"The median probability, {methods.basis(found.rest)}, is {median}. Windows of "
        f"{STRESS_WINDOW_S} s with enough pulse: {found.stress['probability'].count():,} of "
        f"{len(found.stress):,}. Those with {_LOW} are grey."
    )
    if not found.rest:
        summary += " The estimate is better with a calm stretch to compare with: pass it as --rest."
    picture = _image(page_figures.stress(found), "The probability of stress over time")
    below = _paragraph(session.CAVEAT) if found.rest == "session" else ""
    if found.session_view is not None:
        below = _paragraph(f"The lower panel is what --rest session gives. {session.CAVEAT}")
        doubts = found.session_view.attrs.get("warnings", ())
        below += "".join(_paragraph(doubt, "warning") for doubt in doubts)
    return caveat + _paragraph(summary) + picture + below


def _methods(found: Findings) -> str:
    window_s = None if found.stress_note else STRESS_WINDOW_S
    return _paragraph(methods.paragraph(found.analysis, found.rest, window_s, found.events))


def _list(items: Iterable[str], kind: str = "") -> str:
    return _tag("ul", *(_tag("li", _text(item)) for item in items), kind=kind)


def _table(rows: Iterable[tuple[str, str, str]]) -> str:
    cells = ((_tag("th", name), _tag("td", value), _tag("td", why)) for name, value, why in rows)
    return _tag("table", *(_tag("tr", *row) for row in cells), kind="measures")


def _image(figure: Figure, description: str) -> str:
    image = f'<img alt="{description}" src="{page_figures.as_uri(figure)}">\n'
    return _tag("div", image, kind="wide")


def _paragraph(text: str, kind: str = "") -> str:
    return _tag("p", _text(text), kind=kind)


def _tag(name: str, *markup: str, kind: str = "") -> str:
    opening = f'{name} class="{kind}"' if kind else name
    return f"<{opening}>{''.join(markup)}</{name}>"


def _text(text: str) -> str:
    return escape(printable(text))
