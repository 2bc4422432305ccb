"""How much `read` takes on. A week at 64 Hz is 39 million samples."""

from ppglib.errors import PPGError

SAMPLES = 200_000_000  # gaps included
BYTES = 16 * 2**30  # of a file, or of the unpacked member of an archive
# These formats are loaded whole, and most become Python objects of many times the size.
WORKBOOK_BYTES = 2**30
ARRAY_BYTES = 2**32  # of all the arrays in a file together
AVRO_BYTES = 2**29
JSON_BYTES = 2**28
EVENTS_BYTES = 2**25
LINE_CHARACTERS = 2**27  # of one line, or of the first lines together


def check_bytes(size: int, limit: int | None = None, verb: str = "holds") -> None:
    limit = limit or BYTES
    if size > limit:
        raise PPGError(f"{verb} more than the limit of {limit / 2**30:g} GiB. Split the recording.")


def check_samples(count: float, remedy: str = "Split the recording.") -> None:
    if count > SAMPLES:
        raise PPGError(f"would give {count:,.0f} samples, over the limit of {SAMPLES:,}. {remedy}")


def check_line(characters: int) -> None:
    if characters >= LINE_CHARACTERS:
        raise PPGError(f"has lines over the limit of {LINE_CHARACTERS:,} characters. Split them.")
