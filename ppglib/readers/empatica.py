"""Empatica's files: the EmbracePlus's Avro, and what lies beside an E4's BVP.csv."""

import re
import zlib
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from itertools import chain
from typing import IO, Any

import numpy as np
import pandas as pd

from ppglib.errors import PPGError
from ppglib.readers import archive, dates, instruments, limits, motion, sheets
from ppglib.readers.archive import File
from ppglib.readers.channels import Channel
from ppglib.readers.recording import Draft, Recording

SIGNATURE = b"Obj\x01"
_SYNC_BYTES = 16
_PIECE = 2**14  # deflate can make this no more than 17 MB


def read_avro(files: Sequence[File], draft: Draft) -> Recording:
    """One recording from one file or many: the watch starts a new one every half hour or so."""
    many = len(files) > 1
    draft.notes.append("EmbracePlus Avro" + (f", joined from {len(files)} files." if many else "."))
    parts, moves, wearers, tags = {}, {}, set(), set()
    for record in chain.from_iterable(_records(file, many) for file in files):
        bvp, person = record["rawData"]["bvp"], record.get("enrollment") or {}
        tags.update((record["rawData"].get("tags") or {}).get("tagsTimeMicros", ()))
        if (axes := record["rawData"].get("accelerometer")) and axes["x"]:
            scale = axes["imuParams"]
            g = (scale["physicalMax"] - scale["physicalMin"]) / (
                scale["digitalMax"] - scale["digitalMin"]
            )
            in_g = np.array([axes[axis] for axis in "xyz"], np.float32).T * g
            moves[axes["timestampStart"] / 1e6] = in_g, axes["samplingFrequency"]
        if bvp["values"]:
            wearers.add(f"{person.get('participantID')} on {record.get('deviceSn')}")
            zone = timezone(timedelta(seconds=record.get("timezone") or 0))
            key = bvp["timestampStart"], len(bvp["values"])  # a file copied twice counts once
            parts[key] = np.array(bvp["values"], np.float32), bvp["samplingFrequency"], zone
            limits.check_samples(sum(count for _, count in parts))
    if not parts:
        raise PPGError("holds no BVP samples. Check that the sensor was on, or export it again.")
    if len(wearers) > 1:
        raise PPGError(f"mixes {', '.join(sorted(wearers)[:5])}. Pass the folder of one of them.")
    starts_s = [start / 1e6 for start, _ in sorted(parts)]
    blocks, rates, zones = zip(*(parts[key] for key in sorted(parts)), strict=True)
    if not 0 < max(rates) <= 1.001 * min(rates):
        raise PPGError(f"states no single rate (fs), but {sorted(set(rates))}. Export it again.")
    draft.start = datetime.fromtimestamp(starts_s[0], zones[0])
    draft.marks += [(at := tag / 1e6 - starts_s[0], at, "tag") for tag in tags]
    fs = float(np.average(rates, weights=[len(block) for block in blocks]))
    if moves:
        pieces = [(start_s - starts_s[0], values) for start_s, (values, _) in moves.items()]
        motion.keep(pieces, next(iter(moves.values()))[1], draft)
    pulse, cuts = Channel(0, "rawData.bvp.values", "BVP"), np.cumsum([len(b) for b in blocks[:-1]])
    values = np.concatenate(blocks, dtype=float)
    return instruments.finish([pulse], lambda _: (values, fs), draft, starts_s, list(cuts))


def add_e4_files(file: File, draft: Draft) -> None:
    """The presses of the button and the accelerometer, which lie beside BVP.csv."""
    tags, moves = (
        archive.folder_of(file) / re.sub("(?i)bvp", n, file.name) for n in ("tags", "ACC")
    )
    if tags.name == file.name or not draft.start:
        return
    for line in filter(str.strip, sheets.of_text(tags).lines() if tags.is_file() else ()):
        pressed = dates.moment(line := line.strip(' ",;\n'))
        if pressed and pressed.tzinfo == draft.start.tzinfo:
            draft.marks.append((at := (pressed - draft.start).total_seconds(), at, "tag"))
        else:
            draft.warn(
                f"{line[:40]!r} in {tags.name} is not a time like the start, and is left out."
            )
    if moves.is_file():
        try:
            with sheets.of_text(moves).open() as stream:
                began, fs = (stream.readline().split(",")[0] for _ in range(2))
                in_g = pd.read_csv(stream, header=None, usecols=range(3), dtype="float32") / 64
            offset = (dates.moment(began) or draft.start) - draft.start
            motion.keep([(offset.total_seconds(), in_g.to_numpy())], float(fs), draft)
        except (ValueError, TypeError):
            draft.notes.append(f"{moves.name} is not as an E4 writes it, and is left out.")


def _records(file: File, named: bool) -> list[Any]:
    import fastavro

    try:
        archive.check_size(file, limits.AVRO_BYTES)
        with archive.on_disk(file) as path, path.open("rb") as stream:
            _check_unpacked_size(stream, path.stat().st_size)
            stream.seek(0)
            records: list[Any] = list(fastavro.reader(stream))
    except (ValueError, EOFError, IndexError, zlib.error) as error:
        if not named:
            raise
        raise PPGError(
            f"{file.name} can't be read ({error!s:.99}). Replace or remove it."
        ) from None
    if not all(isinstance(r, dict) and "bvp" in (r.get("rawData") or ()) for r in records):
        raise PPGError("is Avro, but has no rawData.bvp as EmbracePlus writes. Save it as CSV.")
    return records


def _check_unpacked_size(file: IO[bytes], file_size: int) -> None:
    """Walk the blocks first, because fastavro unpacks each one whole, however large."""
    import fastavro

    file.seek(len(SIGNATURE))
    header: Any = fastavro.schemaless_reader(file, {"type": "map", "values": "bytes"}, None)
    codec = header.get("avro.codec", b"null").decode()
    if codec not in ("null", "deflate"):
        raise PPGError(f"is packed with {codec!r}, which EmbracePlus doesn't use. Export it again.")
    total = 0
    while codec == "deflate" and file.seek(_SYNC_BYTES, 1) < file_size:
        fastavro.schemaless_reader(file, "long", None)  # the count of records
        block: Any = fastavro.schemaless_reader(file, "bytes", None)
        unpacker = zlib.decompressobj(-zlib.MAX_WBITS)
        for start in range(0, len(block), _PIECE):
            total += len(unpacker.decompress(block[start : start + _PIECE]))
            limits.check_bytes(total, limits.AVRO_BYTES, "unpacks to")
