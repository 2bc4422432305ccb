"""What a run says that it will download, against the manifest."""

from ppglib.datasets.fetch import packaged_table
from ppglib.pipeline import downloads, params

MANIFEST = packaged_table("manifest.csv")


def test_every_data_set_belongs_to_one_stage():
    listed = [name for names in downloads.DATASETS.values() for name in names]
    assert sorted(listed) == sorted(MANIFEST["dataset"].unique())
    assert set(downloads.DATASETS) <= {"cohorts", *params.NOTEBOOKS}


def test_only_what_is_missing_is_announced(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("PPGLIB_MIRROR", raising=False)
    is_missing = MANIFEST["dataset"] == "mimic_af"
    for dataset, name in MANIFEST.loc[~is_missing, ["dataset", "path"]].to_numpy():
        path = tmp_path / "data/raw" / dataset / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    downloads.announce(tmp_path)
    size = MANIFEST.loc[is_missing, "bytes"].sum() / 1e6
    assert capsys.readouterr().out.endswith(f": {size:.0f} MB for 08_phase_tracker.\n")
    monkeypatch.setenv("PPGLIB_MIRROR", str(tmp_path))
    downloads.announce(tmp_path)
    assert "mimic_af.zip" in capsys.readouterr().out
