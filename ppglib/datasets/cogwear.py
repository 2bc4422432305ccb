"""CogWear: a Stroop test and then a rest, on an Empatica E4 and a Galaxy Watch4 worn together."""

import io
from collections.abc import Iterator

import pandas as pd

from ppglib.datasets.study_record import Record

TASKS = {"cognitive_load": "stroop", "baseline": "baseline"}  # in the order of their time stamps
# Each watch's file, rate and sign. The Galaxy gives raw light, in which the pulse points down.
WATCHES = {"E4": ("empatica_bvp.csv", 64.0, 1), "Galaxy": ("samsung_bvp.csv", 25.0, -1)}
SHORTEST_S = 60
RATE_SHARES = (0.8, 1.04)  # a file with fewer or more rows a second has lost or doubled some
SAME_FILE_TWICE = "20"


def cogwear(files: dict[str, bytes]) -> Iterator[Record]:
    """One record for each task and watch, named `<person>_<visit>_<watch>_<condition>`.

    The Galaxy's stamps jitter by seconds, so the rows keep their order and the nominal rate.
    """
    for folder in sorted({path.rsplit("/", 2)[0] for path in files}):
        _, person, visit, *_ = [*folder.split("/"), "pilot"]
        if person == SAME_FILE_TWICE:
            continue
        for watch, (file, fs, sign) in WATCHES.items():
            for task, condition in TASKS.items():
                if (content := files.get(f"{folder}/{task}/{file}")) is None:
                    continue
                values, stamps = pd.read_csv(io.BytesIO(content)).to_numpy(float).T
                duration_s, stamped_s = len(values) / fs, stamps.max() - stamps.min()
                low, high = RATE_SHARES
                if duration_s < SHORTEST_S or not low * stamped_s <= duration_s <= high * stamped_s:
                    continue
                whole = {"start_s": [0.0], "end_s": [duration_s], "condition": [condition]}
                yield Record(
                    "cogwear",
                    f"{person}_{visit}_{watch}_{condition}",
                    person,
                    "wrist",
                    sign * values,
                    fs,
                    session=f"{person}_{visit}_{condition}",
                    conditions=pd.DataFrame(whole),
                )
