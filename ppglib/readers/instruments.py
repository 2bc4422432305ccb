"""Formats whose header gives each channel's name and rate: EDF, BDF, WFDB and AcqKnowledge."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import channels, choice, grid, limits, motion, rate, waveform
from ppglib.readers.channels import Channel
from ppglib.readers.recording import Draft, Recording

EDF_SIGNATURE = rb"(0 {7}|\xffBIOSEMI)[^\n]{176}\d{3}"  # the version, and the header's size
# An onset, maybe a duration, and texts. edfio's own pattern drops those with a line feed.
_ANNOTATION = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]*))?\x14([^\0]*)\x14\0")
Load = Callable[[int], tuple[np.ndarray, float]]  # the samples and the rate of a channel


def finish(
    available: Sequence[Channel],
    load: Load,
    draft: Draft,
    starts_s: Sequence[float] = (0,),
    cuts: Sequence[int] | None = None,
) -> Recording:
    """The samples came in parts that began at `starts_s`: equal ones, or those between `cuts`."""

    def signal(channel: Channel) -> choice.Signal:
        values, fs = load(channel.index)
        limits.check_samples(len(values))
        return choice.Signal(channel, np.where(np.isfinite(values), values, np.nan), float(fs))

    found = choice.choose(available, lambda wanted: list(map(signal, wanted)), draft)
    waveform.check(found.values, found.fs, found.channel)
    choice.warn_of_spikes(found, draft)
    fs = rate.settle(draft.fs, found.fs, "the file's header", draft.notes)
    if axes := motion.axes(available):
        values, rates = zip(*(load(axis.index) for axis in axes), strict=True)
        if len(set(rates)) == 1:
            pieces = np.split(motion.in_g(np.column_stack(values), axes, draft), len(starts_s))
            motion.keep(list(zip(starts_s, pieces, strict=True)), rates[0], draft)
    for own in (found, *(s for s in found.others if len(s.values) == len(found.values))):
        parts = np.split(own.values, len(starts_s) if cuts is None else cuts)
        draft.others[own.channel.name] = grid.join(parts, starts_s, fs, draft)
    return draft.finish(draft.others.pop(found.channel.name), fs, found.channel.name)


def read_edf(path: Path, draft: Draft) -> Recording:
    import edfio

    def load(index: int) -> tuple[np.ndarray, float]:
        signal = edf.signals[index]
        limits.check_samples(edf.num_data_records * signal.samples_per_data_record)
        if signal.physical_min == signal.physical_max or signal.digital_min == signal.digital_max:
            draft.notes.append(f"{signal.label!r} has no calibration, and is in raw counts.")
        return signal.data, signal.sampling_frequency

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the count of records, which is checked here
        header = file.read(256)
        header += file.read(256 * int(header[252:]))
        if bdf := header.startswith(b"\xff"):
            limits.check_bytes(path.stat().st_size, limits.ARRAY_BYTES)
        draft.notes.append("BDF." if bdf else "EDF.")
        edf: Any = (edfio.read_bdf if bdf else edfio.read_edf)(path, header_encoding="latin-1")
        listed, records = int(header[236:244]), edf.num_data_records
        if listed not in (records, -1):  # -1 is legal: it means "not known"
            draft.warn(f"The header lists {listed} records, but the file has {records}.")
        with suppress(ValueError, IndexError):  # the date is often struck out
            draft.start = datetime.combine(edf.startdate, edf.starttime)
        starts_s = _annotations(path, header, records, 3 if bdf else 2, draft)
        if not edf.reserved.startswith(("EDF+D", "BDF+D")):
            starts_s = [0]
        elif len(starts_s) != records:
            raise PPGError("is marked as having gaps, but doesn't say where. Export it again.")
        units = [signal.physical_dimension for signal in edf.signals]
        return finish(channels.named(edf.labels, units), load, draft, starts_s)


def _annotations(path: Path, header: bytes, records: int, size: int, draft: Draft) -> list[float]:
    """Add the events, and return the records' starts, since edfio would close the gaps up."""
    count, starts_s, marks = len(header) // 256 - 1, [], []
    bounds = np.cumsum(
        [0, *(size * int(header[256 + 216 * count + 8 * i :][:8]) for i in range(count))]
    )
    data = np.memmap(path, np.uint8, "r", len(header), (records, bounds[-1]))
    own = [i for i in range(count) if header[257 + 16 * i :].startswith(b"DF Annotations")]
    for index in own:
        for record in data[:, bounds[index] : bounds[index + 1]]:
            found = _ANNOTATION.findall(record.tobytes() + b"\0")
            starts_s += [float(onset) for onset, _, _ in found[: index == own[0]]]
            marks += [
                (float(a), float(b or 0), t) for a, b, x in found for t in x.split(b"\x14") if t
            ]
    first_s = starts_s[0] if starts_s else 0
    for onset, duration, text in marks:
        draft.marks.append(
            (onset - first_s, onset - first_s + duration, text.decode(errors="replace"))
        )
    return [start_s - first_s for start_s in starts_s]


def read_wfdb(path: Path, draft: Draft) -> Recording:
    import wfdb

    def load(index: int) -> tuple[np.ndarray, float]:
        frames = getattr(header, "samps_per_frame", None)
        limits.check_samples((header.sig_len or 0) * (frames[index] if frames else 1))
        # Unsmoothed, or a channel with several samples a frame would be averaged down.
        record = wfdb.rdrecord(name, channels=[index], smooth_frames=False)
        return record.e_p_signal[0], record.fs * record.samps_per_frame[0]

    draft.notes.append("WFDB record.")
    name = str(path.resolve().with_suffix(""))
    if "::" in name:  # wfdb would take it for a chain of URLs
        raise PPGError("has '::' in its path, which wfdb cannot open. Rename it.")
    header = wfdb.rdheader(name, rd_segments=True)
    if not header.sig_name:
        raise PPGError("lists no signals, so it is cut short or holds only annotations.")
    draft.start = header.base_datetime
    names = [signal or "" for signal in header.sig_name]
    available = channels.named(names, getattr(header, "units", None) or ())
    if header.sig_len != 0:
        return finish(available, load, draft)
    # A length of 0 means "not stated", but wfdb measures the files only if it is left out.
    draft.notes.append("The header states no length, so all of the signal file is read.")
    with tempfile.TemporaryDirectory() as folder:
        for part in set(header.file_name):
            shutil.copyfile(path.with_name(part), Path(folder, part))
        unstated = re.sub(rb"(?m)^([^#\s]+(?:[ \t]+\S+){2}).*", rb"\1", path.read_bytes(), count=1)
        Path(folder, "record.hea").write_bytes(unstated)
        name = str(Path(folder, "record"))
        return finish(available, load, draft)


def read_acq(path: Path, draft: Draft) -> Recording:
    import bioread

    def load(index: int) -> tuple[np.ndarray, float]:
        limits.check_samples(header.channels[index].point_count)
        channel = bioread.read(str(path), [index]).channels[index]
        return np.asarray(channel.data, float), channel.samples_per_second

    draft.notes.append("AcqKnowledge.")
    header = bioread.read_headers(str(path))
    if header is None:
        raise PPGError("is not an AcqKnowledge file, or is cut short. Copy or save it again.")
    markers = header.event_markers or []
    draft.marks += [(m.time_index, m.time_index, m.text or m.type) for m in markers]
    segments = [marker for marker in markers if marker.type_code == "apnd"]
    if segments and segments[0].sample_index == 0:
        draft.start = segments[0].date_created_utc
    # Before version 4 markers have no type, so any of them may begin a segment.
    joins = [m for m in markers if m.sample_index and m.type_code in ("apnd", None)]
    draft.breaks_s += [marker.time_index for marker in joins]
    if any(segment.sample_index for segment in segments):
        draft.warn("The file's segments follow each other without the pauses between them.")
    names, units = zip(*((c.name, c.units) for c in header.channels), strict=True)
    return finish(channels.named(names, units), load, draft)
