"""Empatica EmbracePlus files."""

import io
import zlib
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from itertools import chain
from typing import IO, Any

import numpy as np

from ppglib.errors import PPGError
from ppglib.readers import archive, clock, instruments, limits
from ppglib.readers.archive import File
from ppglib.readers.channels import Channel
from ppglib.readers.recording import Draft, Recording

SIGNATURE = b"Obj\x01"
_SYNC_BYTES = 16
_PIECE = 2**14  # deflate can make this no more than 17 MB


def read(files: Sequence[File], draft: Draft) -> Recording:
    """One recording from one file or many: the watch starts a new one every half hour or so."""
    many = len(files) > 1
    draft.notes.append("EmbracePlus Avro" + (f", joined from {len(files)} files." if many else "."))
    parts, wearers, tags = {}, set(), set()
    for record in chain.from_iterable(_records(file, many) for file in files):
        bvp, person = record["rawData"]["bvp"], record.get("enrollment") or {}
        tags.update((record["rawData"].get("tags") or {}).get("tagsTimeMicros", ()))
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
    values = clock.join(blocks, starts_s, fs, draft.notes)
    return instruments.finish(
        [Channel(0, "rawData.bvp.values", "BVP")], lambda _: (values, fs), draft
    )


def _records(file: File, named: bool) -> list[Any]:
    import fastavro

    try:
        with archive.opened(file) as stream:
            data = stream.read(limits.AVRO_BYTES + 1)
        limits.check_bytes(len(data), limits.AVRO_BYTES)
        _check_unpacked_size(io.BytesIO(data), len(data))
        records: list[Any] = list(fastavro.reader(io.BytesIO(data)))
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
