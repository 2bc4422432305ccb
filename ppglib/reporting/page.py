"""The HTML report: one file, with no script and nothing to fetch."""

from collections.abc import Iterable
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from ppglib.reporting import page_figures
from ppglib.reporting.file_results import HEART_RATE_WINDOW_S, STRESS_WINDOW_S, Findings
from ppglib.reporting.wording import STRESS_CAVEAT, amount, duration, printable, share
from ppglib.tracker.readout import FOLLOWED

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
    name = _text(found.file)
    style = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    sections = {
        "Signal": _signal(found),
        "Heart rate": _heart_rate(found),
        "Heart rate variability": _hrv(found),
        "Stress": _stress(found),
        "How the file was read": _tag("ul", *(_tag("li", _text(note)) for note in found.notes)),
    }
    body = "\n".join(_tag("section", _tag("h2", title), part) for title, part in sections.items())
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
{_headline(found)}
{body}
<footer>Made by ppglib. For research, not for diagnosis.</footer>
</body>
</html>
"""


def _headline(found: Findings) -> str:
    n = found.numbers
    tiles = {
        "median heart rate": amount(n["median_hr_bpm"], "bpm"),
        "RMSSD": amount(n["rmssd_ms"], "ms"),
        "of the time has trusted beats": share(n["coverage"]),
    }
    what = f"{duration(n['duration_s'])} of “{found.column}” at {n['fs_hz']:.5g} Hz."
    cells = (_tag("div", _tag("b", value), label) for label, value in tiles.items())
    return _paragraph(what) + _tag("div", *cells, kind="tiles")


def _signal(found: Findings) -> str:
    spans, n = found.analysis.artifacts, found.numbers
    noisy_s = (spans["end_s"] - spans["start_s"]).sum()
    noise = f"Artifacts and gaps, shaded, take up {duration(noisy_s)}." if len(spans) else ""
    return (
        _paragraph(f"{n['trusted_beats']:,} of {n['beats']:,} beats are trusted. {noise}")
        + _image(
            page_figures.overview(found),
            "The whole signal, its heart rate and the confidence in it",
        )
        + _paragraph("Check below that there is one mark on each wave. Some sensors point down.")
        + _image(page_figures.close_ups(found), "Close-ups of the signal, with its beats")
    )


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
        return missing
    scope = "Over the whole recording, from neighbouring trusted beats. An ECG's values can differ."
    return _paragraph(scope) + _table(rows) + missing


def _stress(found: Findings) -> str:
    caveat = _paragraph(STRESS_CAVEAT, "caveat")
    if found.stress_note:
        return _paragraph(f"No estimate. {found.stress_note}", "missing") + caveat
    if found.rest:
        basis = f"Stress is judged against the rest from {found.rest[0]:g} to {found.rest[1]:g} s."
    else:
        basis = "The estimate is better with a calm stretch to compare with: pass it as --rest."
    median = amount(found.numbers["median_stress_probability"], digits=2)
    summary = (
        f"The median probability is {median}. Windows of {STRESS_WINDOW_S} s with enough pulse: "
        f"{found.stress['probability'].count():,} of {len(found.stress):,}. "
    )
    picture = _image(page_figures.stress(found), "The probability of stress over time")
    return caveat + _paragraph(summary + basis) + picture


def _table(rows: Iterable[tuple[str, str, str]]) -> str:
    cells = ((_tag("th", name), _tag("td", value), _tag("td", why)) for name, value, why in rows)
    return _tag("table", *(_tag("tr", *row) for row in cells))


def _image(figure: Figure, description: str) -> str:
    return f'<img alt="{description}" src="{page_figures.as_uri(figure)}">\n'


def _paragraph(text: str, kind: str = "") -> str:
    return _tag("p", _text(text), kind=kind)


def _tag(name: str, *markup: str, kind: str = "") -> str:
    opening = f'{name} class="{kind}"' if kind else name
    return f"<{opening}>{''.join(markup)}</{name}>"


def _text(text: str) -> str:
    return escape(printable(text))
