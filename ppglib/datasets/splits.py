"""Who is used for training, for validation and for testing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ppglib.datasets.study_record import Record
from ppglib.errors import PPGError

HELD_OUT = ("wesad", "capnobase")  # no signal method is trained or tuned on these


def split_people(
    records: Sequence[Record], validation_share: float, test_share: float, seed: int
) -> pd.DataFrame:
    """One row of `dataset`, `person` and `split` for each person, drawn within each data set."""
    rows = []
    for dataset in dict.fromkeys(record.dataset for record in records):
        people = sorted({record.person for record in records if record.dataset == dataset})
        splits = np.full(len(people), "test", object)
        if dataset not in HELD_OUT:
            test, validation = (
                max(round(s * len(people)), 1) for s in (test_share, validation_share)
            )
            if test + validation >= len(people):
                raise PPGError(
                    f"{dataset} has {len(people)} people, and none is left for training. "
                    "Lower test_share or validation_share."
                )
            # A stream for each data set, so that adding one does not reshuffle the others.
            order = np.random.default_rng([seed, *dataset.encode()]).permutation(len(people))
            splits[order[test : test + validation]] = "validation"
            splits[order[test + validation :]] = "train"
        rows += [(dataset, *pair) for pair in zip(people, splits, strict=True)]
    return pd.DataFrame(rows, columns=["dataset", "person", "split"])
