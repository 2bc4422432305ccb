"""Formats whose header gives each channel's name and rate: EDF, WFDB and AcqKnowledge."""

import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import channels, choice, clock, limits, rate, waveform
from ppglib.readers.channels import Channel
from ppglib.readers.recording import Draft, Recording

EDF_SIGNATURE = re.compile(rb"0 {7}[^\n]{176}\d{3}[^\n]{69}")  # the version, the header's size


def finish(
    available: Sequence[Channel], load: Callable[[int], tuple[np.ndarray, float]], draft: Draft
) -> Recording:
    """Choose and check a channel. `load` gives the samples and the rate at an index."""

    def signal(channel: Channel) -> choice.Signal:
        values, fs = load(channel.index)
        limits.check_samples(len(values))
        return choice.Signal(channel, np.where(np.isfinite(values), values, np.nan), float(fs))

    found = choice.choose(available, lambda wanted: list(map(signal, wanted)), draft)
    waveform.check(found.values, found.fs, found.channel)
    choice.warn_of_spikes(found, draft)
    fs = rate.settle(draft.fs, found.fs, "the file's header", draft.notes)
    return draft.finish(found.values, fs, found.channel.name)


def read_edf(path: Path, draft: Draft) -> Recording:
    import edfio

    def load(index: int) -> tuple[np.ndarray, float]:
        signal = edf.signals[index]
        limits.check_samples(records * signal.samples_per_data_record)
        if signal.physical_min == signal.physical_max or signal.digital_min == signal.digital_max:
            draft.notes.append(f"{signal.label!r} has no calibration, and is in raw counts.")
        values, fs = signal.data, signal.sampling_frequency
        if edf.reserved.startswith("EDF+D"):
            blocks = list(values.reshape(records, -1))
            values = clock.join(blocks, _record_starts(path, records), fs, draft.notes)
        return values, fs

    draft.notes.append("EDF.")
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        edf = edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")
        records = edf.num_data_records
        for message in (str(warning.message) for warning in raised):
            if message.startswith("Incomplete"):
                draft.notes.append("The bytes after the last whole record are left out.")
            # A count of -1 is legal: it means "not known".
            elif listed := re.search(r"indicates (\d+) data", message):
                draft.warn(f"The header lists {listed[1]} records, but the file has {records}.")
        with suppress(ValueError):  # the date is often struck out
            draft.start = datetime.combine(edf.startdate, edf.starttime)
        try:
            draft.marks += [(a.onset, a.onset + (a.duration or 0), a.text) for a in edf.annotations]
        except (ValueError, IndexError):
            draft.warn("The annotations can't be read, so there are no events.")
        units = [signal.physical_dimension for signal in edf.signals]
        return finish(channels.named(edf.labels, units), load, draft)


def _record_starts(path: Path, records: int) -> list[float]:
    """The seconds that open each record's annotations. edfio would close the gaps up."""
    with path.open("rb") as file:
        count = int(file.read(256)[252:])
        header = file.read(256 * count)
    labels = [header[16 * i : 16 * (i + 1)].strip() for i in range(count)]
    if b"EDF Annotations" not in labels:
        raise PPGError("is marked as having gaps, but doesn't say where. Export it again.")
    sizes = [2 * int(header[216 * count + 8 * i :][:8]) for i in range(count)]
    at = labels.index(b"EDF Annotations")
    data = np.memmap(path, np.uint8, "r", 256 * (count + 1), (records, sum(sizes)))
    stamps = data[:, sum(sizes[:at]) : sum(sizes[: at + 1])]
    return [float(row.tobytes().partition(b"\x14")[0]) for row in stamps]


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
    if any(segment.sample_index for segment in segments):
        draft.warn("The file's segments follow each other without the pauses between them.")
    names, units = zip(*((c.name, c.units) for c in header.channels), strict=True)
    return finish(channels.named(names, units), load, draft)
