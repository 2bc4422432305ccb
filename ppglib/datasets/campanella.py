"""Campanella et al.: 29 people build with bricks and do arithmetic, wearing an Empatica E4."""

import io
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record

FS, ACC_FS, COUNTS_PER_G = 64.0, 32.0, 64
# The files have no markers. These model-labelled times are the authors' schedule, with its edges
# trimmed by wrist movement.
SCHEDULE = (
    (0.0, 180.0, "baseline"),
    (210.0, 780.0, "building"),
    (840.0, 900.0, "break"),
    (930.0, 1200.0, "building"),
    (1260.0, 1320.0, "break"),
    (1350.0, 1500.0, "building"),
    (1560.0, 1620.0, "break"),
)
SUBTRACTION_FROM_S, SUBTRACTION_BEFORE_END_S, LAST_REST_S = 1650.0, 300.0, 90.0
CUT_SHORT = ("25", "28")  # both stop at the same round length, so their end is not the protocol's


def campanella(files: dict[str, bytes]) -> Iterator[Record]:
    """One record for each person. Those `CUT_SHORT` lack the conditions timed from the end."""
    for folder in sorted({path.split("/")[0] for path in files}):
        person = folder.removeprefix("subject_")
        values = _numbers(files[f"{folder}/BVP.csv"])[:, 0]
        acc = _numbers(files[f"{folder}/ACC.csv"])
        acc = acc[2 if acc[0, 0] > 1e6 else 1 :]  # the rate, with or without a Unix time above it
        end_s, rows = len(values) / FS, list(SCHEDULE)
        if person not in CUT_SHORT:
            rows.append((SUBTRACTION_FROM_S, end_s - SUBTRACTION_BEFORE_END_S, "subtraction"))
            rows.append((end_s - LAST_REST_S, end_s, "rest"))
        yield Record(
            "campanella",
            person,
            person,
            "wrist",
            values,
            FS,
            conditions=pd.DataFrame(rows, columns=["start_s", "end_s", "condition"]),
            acc=(acc / COUNTS_PER_G).astype(np.float32),
            acc_fs=ACC_FS,
        )


def _numbers(content: bytes) -> np.ndarray:
    return pd.read_csv(io.BytesIO(content), header=None).to_numpy(float)
