"""One recording's analysis: its row, its tables and its report."""

import math
import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

import ppglib
from ppglib.analysis import Analysis, description, figures
from ppglib.command import inputs, pages, paths
from ppglib.command.stored import REPORT, Method, Result, Row, digest
from ppglib.command.wording import as_text, with_options
from ppglib.errors import PPGError
from ppglib.signals.series import inside

WINDOW_S = {"heart_rate": 8, "hrv": 300, "stress": 120}
SKIPPED_GAP_S = 3600  # windows inside a longer gap get no row
_HASHED_SAMPLES = 1_000_000  # spread over the recording
_MOST_EVENTS = 200


def analyse(
    file: str, design: pd.DataFrame | None, options: Namespace
) -> tuple[Result, dict[str, bytes]]:
    """Return a file's result and, with --out, its files' contents by the endings of their names."""
    with inputs.readable(file, options.events) as path:
        recording = ppglib.read(path, options.fs, options.column)
    recording = replace(recording, path=paths.absolute(file))  # its corrections lie beside it
    rest, duration_s = options.rest, len(recording.values) / recording.fs
    if isinstance(rest, tuple) and WINDOW_S["stress"] <= duration_s <= rest[0]:
        raise PPGError(f"--rest begins at {rest[0]:g} s, and the recording lasts {duration_s:g} s.")
    chain = {"denoiser": options.denoiser, "detector": options.detector}
    analysis = ppglib.analyze(recording, **chain, rest=rest, events=design)
    row = {"file": file, "column": analysis.column, **_row(analysis)}
    row["notes"] = [with_options(note) for note in recording.notes]
    some = recording.values[:: len(recording.values) // _HASHED_SAMPLES + 1]
    samples = digest(np.nan_to_num(some).astype("<f8").tobytes())  # NaN has many bit patterns
    method = Method(software=description.software(), **{name: row[name] for name in chain})
    result = Result(row=row, samples=samples, method=method, rest=rest)
    return result, _files(analysis, result, paths.title(file, options.files)) if options.out else {}


def _row(analysis: Analysis) -> Row:
    beats, stress = analysis.beats, analysis.stress_summary()
    notes = {"hr": analysis.hr_note(), "hrv": analysis.hrv_note(), "stress": analysis.stress_note()}
    events = analysis.by_event().rename(columns={"event": "event_user"})  # as for any other clash
    events = events.assign(note=events["note"].map(with_options)).to_dict("records")
    row = {
        "start_time": analysis.start,
        "movement_g": None,
        **analysis.hrv(),
        **analysis.summary(),
        "beats": len(beats),
        "trusted_beats": int(beats["trusted"].sum()),
        "corrections": len(analysis.corrections),
        "median_stress_probability": stress["stress_probability"],
        "stress_baseline": stress["stress_baseline"],
        "denoiser": analysis.denoiser,
        "detector": analysis.detector,
        **{f"{name}_note": note and with_options(note) for name, note in notes.items()},
        "warnings": [with_options(warning) for warning in analysis.warnings],
        "events": [{"event": number, **event} for number, event in enumerate(events, 1)],
    }
    return _plain(row)


def _plain(value: Any) -> Any:
    """Return `value` as JSON can hold it."""
    if isinstance(value, dict):
        return {name: _plain(part) for name, part in value.items()}
    if isinstance(value, list):
        return [_plain(part) for part in value]
    if isinstance(value, float):
        return round(float(value), 4) if math.isfinite(value) else None
    if pd.isna(value):
        return None
    return value.isoformat(timespec="milliseconds") if isinstance(value, datetime) else value


def _files(analysis: Analysis, result: Result, title: str) -> dict[str, bytes]:
    tables = {"beats": analysis.beats, "artifacts": analysis.artifacts}
    tables |= {name: _windows(analysis, name) for name in WINDOW_S}
    contents = {REPORT: _page(analysis, result, title, tables)}
    tables["stress"]["baseline"] = as_text(result.row["stress_baseline"])  # it may be a label
    for name, table in tables.items():
        text = table.round(4).to_csv(index=False, lineterminator="\n")
        contents[f"{name}.csv"] = text.encode(errors="backslashreplace")
    return contents


def _windows(analysis: Analysis, name: str, **options: Any) -> pd.DataFrame:
    """Return one of the tables of `WINDOW_S`, which has no row if the recording is too short."""
    window_s, gaps = WINDOW_S[name], analysis.gaps.to_numpy()
    if analysis.duration_s + 1 / analysis.fs < window_s:
        columns = analysis.hrv() if name == "hrv" else ["probability", "coverage", "baseline"]
        moved = analysis.summary().keys() & {"movement_g"}
        return pd.DataFrame(columns=["start_s", *columns, *moved], dtype=float)
    measure = analysis.hrv_windows if name == "hrv" else getattr(analysis, name)
    windows = measure(window_s=window_s, **options)
    # An empty row stays at each end of a gap, so that no line is drawn across it.
    gaps = gaps[np.diff(gaps)[:, 0] > SKIPPED_GAP_S] + window_s * np.array([1, -2])
    return windows[~inside(windows["start_s"].to_numpy(), gaps)].copy()


def _page(
    analysis: Analysis, result: Result, title: str, tables: Mapping[str, pd.DataFrame]
) -> bytes:
    arousal = tables["stress"] if result.rest else _windows(analysis, "stress", rest="session")
    drawn = {"overview": analysis.plot(), "close_ups": figures.close_ups(analysis)}
    if tables["beats"]["interval_ms"].count():
        drawn["tachogram"] = figures.tachogram(analysis)
    if tables["hrv"][["sdnn_ms", "lf_ms2"]].count().any():
        drawn["variability"] = figures.variability(analysis, tables["hrv"], WINDOW_S["hrv"])
    if arousal["probability"].count():
        rest = result.rest or "session"
        drawn["arousal"] = figures.stress(analysis, arousal, WINDOW_S["stress"], rest)
    events, noted = result.row["events"][:_MOST_EVENTS], defaultdict(list)
    for event in events:
        for sentence in re.split(r"(?<=\.) (?=[A-Z])", event["note"]):  # so that each stands once
            noted[sentence].append(event["event"])
    return pages.render(
        "report.html",
        title=title,
        row=result.row,
        rest=result.rest,
        analysis=analysis,
        tables=tables,
        arousal=arousal,
        events=events,
        event_notes=noted,
        pictures={name: pages.as_uri(figure) for name, figure in drawn.items()},
        window_s=WINDOW_S,
        low_coverage=figures.LOW_COVERAGE,
    )
