"""The thesis's published errors."""

from importlib.resources import files

import pandas as pd


def test_the_published_tables_say_what_the_thesiss_abstract_does():
    table = pd.read_csv(files("ppglib.papers.wang") / "tables_7.csv")
    table = table.set_index(["method", "snr_db", "seconds"]).sort_index()
    assert len(table) == 4 * 12 * 3
    heaviest = table.loc["wang", -25]
    assert heaviest["peak"].tolist() == [0.689, 1.352, 1.821]
    assert heaviest["rmssd"].tolist() == [0.021, 0.048, 0.067]
    best_rival = table.drop("wang").groupby(["snr_db", "seconds"]).min()
    assert (best_rival > table.loc["wang"]).all(axis=None)
