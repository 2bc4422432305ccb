"""One loader per real data set. data/README.md explains the formats and their quirks."""

import io
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pooch
from scipy.io import loadmat

from ppglib.datasets import official, reference
from ppglib.datasets.fetch import fetch, packaged_table
from ppglib.datasets.study_record import E4_COUNTS_PER_G, Record
from ppglib.errors import PPGError
from ppglib.signals.series import fill_gaps, mask_to_spans

Files = dict[str, bytes]

TROIKA_PIECES_PER_RECORDING = (10, 10, 9, 9, 9, 10, 9, 10, 10, 10, 9, 8)
MAUS_FAST_WRISTS = {"002", "003", "004", "005", "006"}
# Campanella's files have no markers. These model-labelled times are the authors' schedule, with
# its edges trimmed by wrist movement.
CAMPANELLA_SCHEDULE = (
    (0.0, 180.0, "baseline"),
    (210.0, 780.0, "building"),
    (840.0, 900.0, "break"),
    (930.0, 1200.0, "building"),
    (1260.0, 1320.0, "break"),
    (1350.0, 1500.0, "building"),
    (1560.0, 1620.0, "break"),
)
# Each watch's file, rate and sign. The Galaxy gives raw light, in which the pulse points down.
COGWEAR_WATCHES = {"E4": ("empatica_bvp.csv", 64.0, 1), "Galaxy": ("samsung_bvp.csv", 25.0, -1)}


def load(name: str, folder: str | Path | None = None) -> list[Record]:
    """Load every recording of a public data set, downloading it on first use.

    Parameters
    ----------
    name
        A key of `LOADERS`, or "wesad_official" or "dalia", whose archives must lie in `folder`.
    folder
        Where the downloads are kept. By default it is the user's cache, such as ~/.cache/ppglib.

    Returns
    -------
    The records as they were published. `reference.with_reference` prepares one for scoring.

    Examples
    --------
    >>> len(load("wesad"))  # doctest: +SKIP
    15
    """
    folder = Path(folder or pooch.os_cache("ppglib")).expanduser()
    if name in official.SOURCES:
        return official.load(name, folder)
    if name not in LOADERS:
        known = ", ".join([*LOADERS, *official.SOURCES])
        raise PPGError(f"There is no data set called {name!r}. Choose from: {known}.")
    parts = ["wesad", "wesad_ecg"] if name == "wesad" else [name]
    files = {path: content for part in parts for path, content in fetch(part, folder).items()}
    return list(LOADERS[name](files))


def _table(content: bytes, **options: object) -> pd.DataFrame:
    return pd.read_csv(io.BytesIO(content), **options)


def _folders(files: Files) -> list[str]:
    names = {path.split("/")[0] for path in files if "/" in path}
    return sorted(names, key=lambda name: (len(name), name))


def _conditions(rows: list[tuple[float, float, str]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["start_s", "end_s", "condition"])


def _wfdb(files: Files) -> Iterator[tuple[str, Any]]:
    """The name and content of each record in PhysioNet's format, which wfdb reads from disk."""
    import wfdb  # slow to import

    with tempfile.TemporaryDirectory() as folder:
        for path, content in files.items():
            (Path(folder) / path).write_bytes(content)
        for name in sorted({Path(path).stem for path in files}):
            yield name, wfdb.rdrecord(str(Path(folder) / name))


def _e4(dataset: str, person: str, files: Files) -> tuple[Record, float]:
    """An Empatica E4 recording and the Unix time at which it starts."""
    bvp = _table(files[f"{person}/BVP.csv"], header=None).to_numpy(float)[:, 0]
    acc = _table(files[f"{person}/ACC.csv"], header=None).to_numpy(np.float32)
    record = Record(dataset, person, person, "wrist", bvp[2:], float(bvp[1]))
    return replace(record, acc=acc[2:] / E4_COUNTS_PER_G, acc_fs=float(acc[1, 0])), float(bvp[0])


def wesad(files: Files) -> Iterator[Record]:
    """The wrist recordings, each with the 60 s windows that were measured on its chest ECG."""
    segments, table = packaged_table("wesad_segments.csv"), _table(files["features.csv"])
    offsets = packaged_table("wesad_alignment.csv").set_index("subject")["offset_samples"]
    for person in _folders(files):
        record, _ = _e4("wesad", person, files)
        parts = [
            (row.start_sample / record.fs, row.end_sample_exclusive / record.fs, row.condition)
            for row in segments[segments["subject"] == person].itertuples()
        ]
        rows = table[table["subject"] == int(person[1:])].reset_index()
        start_s = rows["start_sec"] + offsets[person] / record.fs
        windows = {
            "start_s": start_s,
            "end_s": start_s + 60,
            "bpm": rows["hr_mean"],
            "sdnn_ms": rows["hrv_sdnn"],
            "rmssd_ms": rows["hrv_rmssd"],
            "pnn50": rows["hrv_pnn50"],
            "condition": rows["label"].map({1: "baseline", 2: "stress", 3: "amusement"}),
        }
        yield replace(record, conditions=_conditions(parts), ecg_windows=pd.DataFrame(windows))


def stress_predict(files: Files) -> Iterator[Record]:
    """S01 and S06 get no conditions, because their tags do not fit the protocol."""
    names = ["baseline", "stroop", "rest", "interview", "rest", "hyperventilation"]
    for person in _folders(files):
        record, start = _e4("stress_predict", person, files)
        if person not in ("S01", "S06"):
            tags = np.array(files[f"{person}/tags.csv"].split(), float)[:6] - start
            tags[tags < 0] += 12 * 3600  # a few tags were noted on a 12-hour clock
            edges = [0.0, *np.minimum(tags, record.duration_s).tolist()]
            rows = list(zip(edges[:-1], edges[1:], names, strict=True))
            record = replace(record, conditions=_conditions(rows))
        yield record


def maus(files: Files) -> Iterator[Record]:
    """One record per trial and device. The two devices share a `session`, but not a clock."""
    for person in _folders(files):
        wrist_fs = 102.5 if person in MAUS_FAST_WRISTS else 100.0
        devices = [
            ("wrist", wrist_fs, "pixart_resting.csv", "Resting", "pixart.csv"),
            ("finger", 256.0, "inf_resting.csv", "Resting_PPG", "inf_ppg.csv"),
        ]
        for site, fs, rest_file, rest_column, trials_file in devices:
            rest = _table(files[f"{person}/{rest_file}"])
            parts = [("rest", "baseline", rest[rest_column], rest.get("Resting_ECG"))]
            if f"{person}/{trials_file}" in files:
                trials = _table(files[f"{person}/{trials_file}"])
                for number, column in enumerate(trials, start=1):  # e.g. "Trial 3:3back"
                    parts.append((f"trial{number}", f"{column[-5]}-back", trials[column], None))
            for part, condition, values, ecg in parts:
                if values.empty:
                    continue
                yield Record(
                    "maus",
                    f"{person}_{part}_{site}",
                    person,
                    site,
                    values.to_numpy(float),
                    fs,
                    session=f"{person}_{part}",
                    conditions=_conditions([(0.0, len(values) / fs, condition)]),
                    ecg=None if ecg is None else ecg.to_numpy(float),
                )


def campanella(files: Files) -> Iterator[Record]:
    """People 25 and 28 stop at one round length, so they lack the conditions timed from the end."""
    for folder in _folders(files):
        person = folder.removeprefix("subject_")
        values = _table(files[f"{folder}/BVP.csv"], header=None).to_numpy(float)[:, 0]
        acc = _table(files[f"{folder}/ACC.csv"], header=None).to_numpy(float)
        acc = acc[2 if acc[0, 0] > 1e6 else 1 :]  # the rate, with or without a Unix time above it
        acc = (acc / E4_COUNTS_PER_G).astype(np.float32)
        end_s, rows = len(values) / 64, list(CAMPANELLA_SCHEDULE)
        if person not in ("25", "28"):
            rows += [(1650.0, end_s - 300, "subtraction"), (end_s - 90, end_s, "rest")]
        record = Record("campanella", person, person, "wrist", values, 64.0, acc=acc, acc_fs=32.0)
        yield replace(record, conditions=_conditions(rows))


def cogwear(files: Files) -> Iterator[Record]:
    """One record for each task and watch, named `<person>_<visit>_<watch>_<condition>`.

    The Galaxy's stamps jitter by seconds, so the rows keep their order and the nominal rate.
    """
    tasks = {"cognitive_load": "stroop", "baseline": "baseline"}  # in the order of their stamps
    for folder in sorted({path.rsplit("/", 2)[0] for path in files}):
        _, person, visit, *_ = [*folder.split("/"), "pilot"]
        for watch, (file, fs, sign) in COGWEAR_WATCHES.items():
            for task, condition in tasks.items():
                content = files.get(f"{folder}/{task}/{file}")
                if content is None or person == "20":  # whose two tasks are the same file
                    continue
                values, stamps = _table(content).to_numpy(float).T
                duration_s, stamped_s = len(values) / fs, np.ptp(stamps)
                # A file with fewer or more rows a second has lost or doubled some.
                if duration_s >= 60 and 0.8 * stamped_s <= duration_s <= 1.04 * stamped_s:
                    name = f"{person}_{visit}_{watch}_{condition}"
                    session = f"{person}_{visit}_{condition}"
                    whole = _conditions([(0.0, duration_s, condition)])
                    yield Record(
                        "cogwear", name, person, "wrist", sign * values, fs, session, whole
                    )


def bidmc(files: Files) -> Iterator[Record]:
    """`person` is the MIMIC patient, of whom some have several records."""
    for name, stored in _wfdb(files):
        names = [channel.strip(", ") for channel in stored.sig_name]
        pleth, ecg = (stored.p_signal[:, names.index(c)].copy() for c in ("PLETH", "II"))
        (patient,) = re.findall(r"/matched/(s\d+)/", " ".join(stored.comments))
        yield Record("bidmc", name, patient, "finger", pleth, float(stored.fs), ecg=ecg)


def challenge2015(files: Files) -> Iterator[Record]:
    """Beats that both ECG leads show. There are no patient numbers, so a record is a `person`."""
    for path in sorted(files):
        table, name = _table(files[path], dtype=float).replace(-32768, np.nan), Path(path).stem
        record = Record("challenge2015", name, name, "finger", table["PLETH"].to_numpy(), 250.0)
        first, second = (reference.r_peaks(lead, record.fs) for lead in table.to_numpy().T[:2])
        unscored = reference.disputed(first, second, record.duration_s)
        yield replace(record, ecg_beats=first, unscored=unscored)


def mimic_af(files: Files) -> Iterator[Record]:
    """Beats that two detectors find in the one lead. The condition is "AF" or "sinus"."""
    import neurokit2  # slow to import

    for stem, stored in _wfdb(files):
        names, fs = [channel[:3] for channel in stored.sig_name], float(stored.fs)
        pulse, ecg = (stored.p_signal[:, names.index(c)].copy() for c in ("PPG", "ECG"))
        name, beats = stem.removeprefix("mimic_perform_"), reference.r_peaks(ecg, fs)
        clean = neurokit2.ecg_clean(fill_gaps(ecg), round(fs))
        second = neurokit2.ecg_findpeaks(clean, round(fs), mindelay=0.25)["ECG_R_Peaks"]
        unscored = reference.disputed(beats, np.asarray(second) / fs, len(pulse) / fs)
        rhythm = _conditions([(0.0, len(pulse) / fs, "sinus" if name.startswith("non") else "AF")])
        record = Record("mimic_af", name, name, "finger", pulse, fs, conditions=rhythm)
        yield replace(record, ecg_beats=beats, unscored=unscored)


def capnobase(files: Files) -> Iterator[Record]:
    fs = 300.0
    for case in sorted({path.split("_")[0] for path in files}):
        signal = _table(files[f"{case}_8min_signal.csv"])
        labels = _table(files[f"{case}_8min_labels.csv"], dtype=str, keep_default_na=False).iloc[0]
        peaks, artifacts, ecg_beats, ecg_artifacts = (
            (np.array(labels[column].split(), float) - 1) / fs  # sample numbers count from 1
            for column in ("pleth_peak_x", "pleth_artif_x", "ecg_peak_x", "ecg_artif_x")
        )
        yield Record(
            "capnobase",
            case,
            case,
            "finger",
            signal["pleth_y"].to_numpy(float),
            fs,
            peaks=peaks,
            artifacts=artifacts.reshape(-1, 2),
            unscored=np.r_[artifacts, ecg_artifacts].reshape(-1, 2),
            ecg=signal["ecg_y"].to_numpy(float),
            ecg_beats=ecg_beats,
        )


def spc2015(files: Files) -> Iterator[Record]:
    """The first PPG channel. The extra recording may be runner 04, so it is split with them."""
    for path in sorted(p for p in files if p.startswith("DATA") and "BPM" not in p):
        name = path.removesuffix(".mat")
        rates = f"{name}_BPMtrace.mat" if "TYPE" in name else path.replace("DATA", "BPM")
        signal = loadmat(io.BytesIO(files[path]))["sig"]
        bpm = loadmat(io.BytesIO(files[rates]))["BPM0"].ravel()
        start_s = 2.0 * np.arange(len(bpm))
        yield Record(
            "spc2015",
            name,
            name.split("_")[1].removeprefix("S"),
            "wrist",
            signal[1].copy(),
            125.0,
            ecg=signal[0].copy(),
            ecg_windows=pd.DataFrame({"start_s": start_s, "end_s": start_s + 8, "bpm": bpm}),
            acc=signal[3:].T.astype(np.float32),
            acc_fs=125.0,
            channels=signal[1:3].copy(),
        )


def bami1(files: Files) -> Iterator[Record]:
    """The middle PPG channel, turned over: more blood lets less light through."""
    for path in sorted(files, key=lambda name: (len(name), name)):
        stored = loadmat(io.BytesIO(files[path]))
        name = path.removesuffix(".mat")
        yield Record(
            "bami1",
            name,
            name,
            "wrist",
            -stored["sigPPG"][1].astype(float),
            50.0,
            ecg_beats=stored["timeECG"].ravel(),
            acc=stored["sigAcc"].T.astype(np.float32),
            acc_fs=50.0,
            channels=-stored["sigPPG"].astype(float),
        )


def troika_masks(files: Files) -> Iterator[Record]:
    """30 s pieces of `spc2015`, under the same `person`, with people's artifact masks."""
    pieces = np.load(io.BytesIO(files["scaled_ppgs.npy"]))
    masks = np.load(io.BytesIO(files["seg_labels.npy"])) > 0
    places = [
        (f"{recording:02d}", piece)
        for recording, count in enumerate(TROIKA_PIECES_PER_RECORDING, start=1)
        for piece in range(count)
    ]
    for (person, piece), values, mask in zip(places, pieces, masks, strict=True):
        name, spans = f"{person}_{piece}", mask_to_spans(mask, 1 / 64)
        yield Record("troika_masks", name, person, "wrist", values, 64.0, artifacts=spans)


LOADERS: dict[str, Callable[[Files], Iterator[Record]]] = {
    loader.__name__: loader
    for loader in (
        wesad,
        stress_predict,
        maus,
        campanella,
        cogwear,
        bidmc,
        capnobase,
        spc2015,
        bami1,
        troika_masks,
        challenge2015,
        mimic_af,
    )
}
