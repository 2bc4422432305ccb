"""One recording's files: its tables and its report."""

import re
from collections import Counter, defaultdict

import numpy as np

from ppglib.command import figures, pages, paths
from ppglib.command.findings import Findings
from ppglib.command.methods import HRV_WINDOW_S, STRESS_WINDOW_S
from ppglib.command.stored import REPORT
from ppglib.command.wording import as_text

_MOST_EVENTS = 200


def files(found: Findings) -> dict[str, bytes]:
    """Each file's contents, by the ending of its name."""
    contents = {REPORT: _page(found)}
    for name, table in found.tables.items():
        if "baseline" in table:  # it may be a user's label
            table = table.assign(baseline=table["baseline"].map(as_text, na_action="ignore"))
        text = table.round(4).to_csv(index=False, lineterminator="\n")
        contents[f"{name}.csv"] = text.encode(errors="backslashreplace")
    return contents


def _page(found: Findings) -> bytes:
    analysis, events, tables, row = found.analysis, found.events, found.tables, found.result.row
    rest = found.result.rest or "session"
    arousal = tables["stress"] if found.result.rest else found.stress(rest)
    drawn = {"overview": analysis.plot(events=events), "close_ups": figures.close_ups(analysis)}
    if tables["beats"]["interval_ms"].count():
        drawn["tachogram"] = figures.tachogram(analysis, events)
    if tables["hrv"][["sdnn_ms", "lf_ms2"]].count().any():
        drawn["variability"] = figures.variability(analysis, tables["hrv"], HRV_WINDOW_S, events)
    if arousal["probability"].count():
        drawn["arousal"] = figures.stress(analysis, {rest: arousal}, STRESS_WINDOW_S, events)
    noted = defaultdict(list)
    for event in row["events"][:_MOST_EVENTS]:
        for sentence in re.split(r"(?<=\.) (?=[A-Z])", event["note"]):  # so that each stands once
            noted[sentence].append(event["event"])
    return pages.render(
        "report.html",
        name=paths.absolute(row["file"]).name,
        row=row,
        analysis=analysis,
        rest=found.result.rest,
        corrections=Counter(correction.kind for correction in analysis.corrections),
        pictures={name: pages.as_uri(figure) for name, figure in drawn.items()},
        events=row["events"][:_MOST_EVENTS],
        event_notes=noted,
        recorded_s=analysis.duration_s - np.diff(analysis.gaps).sum(),
        artifacts_s=np.diff(tables["artifacts"]).sum(),
        bpm=tables["heart_rate"]["bpm"].dropna(),
        windows=tables["hrv"],
        arousal=arousal,
        low_coverage=figures.LOW_COVERAGE,
    )
