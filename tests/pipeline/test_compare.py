"""`make compare` on results that are written here, with no run behind them."""

import json
import shutil

import pytest
from pipeline.toy import commit, make_bundle

from ppglib.pipeline import __main__ as commands

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")
CLAIMS = "paper,claim,paper_value,our_value,ci_low,ci_high,data,verdict,notebook\n"


def write(folder, bpm=4.2, cell="4.2 (3.1 to 5.0)", claim="0.9,0.8,1,MAUS,holds", png="a"):
    files = {
        "03_dae/metrics.json": json.dumps({"bpm": bpm, "r": None}),
        "03_dae/errors.csv": f"method,error\ndae,{cell}\n",
        "03_dae/errors.png": png,
        "claims.csv": f"{CLAIMS}Davies,It helps,1,{claim},03_dae\n",
    }
    (folder / "03_dae").mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)


def run(root, study, **changes):
    write(root / "results" / study / "figures", **changes)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """As just cloned: the real study is published, and of the demo only the metrics."""
    root = make_bundle(tmp_path / "my bundle")
    monkeypatch.chdir(root)
    write(root / "figures/paper")
    (root / "metrics/demo").mkdir(parents=True)
    shutil.copy(root / "figures/paper/03_dae/metrics.json", root / "metrics/demo/03_dae.json")
    commit(root)
    return root


@pytest.fixture
def compare(capsys):
    return lambda *words: (commands.main(["compare", *words]), "".join(capsys.readouterr()))


def page(root):
    return (root / "report/compare.html").read_text(encoding="utf-8")


def test_published_files_do_not_pass_for_a_check(clone, compare):
    nothing = "error: There is no run to compare yet. Run `make` or `make paper` first.\n"
    assert compare() == (2, nothing)
    run(clone, "demo")
    code, text = compare()
    assert (code, "paper: not run here" in text, "No real change in: demo." in text) == (0, 1, 1)
    assert compare("paper")[0] == 2
    assert not (clone / "report/compare.html").exists()


def test_a_stage_that_was_not_reached_fails_unless_another_is_asked_for(clone, compare):
    run(clone, "paper")
    shutil.copytree(clone / "figures/paper/03_dae", clone / "figures/paper/07_stress_loso")
    code, text = compare()
    assert (code, "07_stress_loso/bpm  4.2 -> absent" in text) == (1, True)
    assert compare("--stage", "03")[0] == 0


def test_rounding_passes_and_a_figure_is_shown_but_does_not_decide(clone, compare):
    run(clone, "paper", bpm=4.2003, cell="4.3 (3.1 to 5.0)", png="b")
    code, text = compare()
    assert (code, "0 of 2 headline numbers and 0 of 2 tables changed" in text) == (0, True)
    assert page(clone).count('src="data:image/png') == 2


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"bpm": 4.25}, "03_dae/bpm  4.2 -> 4.25"),
        ({"bpm": None}, "03_dae/bpm  4.2 -> no value"),
        ({"cell": "4.4 (3.1 to 5.0)"}, "03_dae/errors.csv"),
        ({"claim": "0.9,0.8,1,MAUS,partly"}, "verdict: holds -> partly. Davies: It helps"),
    ],
)
def test_each_kind_of_change_fails(clone, compare, change, said):
    run(clone, "demo")
    run(clone, "paper", **change)
    code, text = compare()
    assert (code, said in text, "Real changes in: paper." in text) == (1, True, True)


def test_the_page_shows_both_sides_and_keeps_text_as_text(clone, compare):
    run(clone, "paper", cell="<script>1</script>")
    figures = clone / "results/paper/figures"
    (figures / "03_dae/new.csv").write_text("a,b\nc,1\n")
    (figures / "03_dae/.partial-1-x.csv").write_text("a")
    (figures / "claims.csv").unlink()
    assert compare()[0] == 1
    html = page(clone)
    assert '<td class="real">4.2 (3.1 to 5.0)</td>' in html
    assert '<td class="real">&lt;script&gt;1&lt;/script&gt;</td>' in html
    assert html.count("<p>absent</p>") == 2
    assert "<script" not in html


def test_the_demo_is_compared_with_the_commit_until_it_is_published(clone, compare):
    run(clone, "demo", bpm=5.5, cell="9")
    code, text = compare()
    assert (code, "4.2 -> 5.5" in text, "make publish STUDY=demo" in text) == (1, True, True)
    write(clone / "figures/demo", bpm=5.5)
    assert "0 of 2 headline numbers and 1 of 2 tables" in compare()[1]


@pytest.mark.parametrize("name", ["metrics.json", "errors.csv"])
def test_a_damaged_file_is_named(clone, compare, name):
    run(clone, "paper")
    (clone / "results/paper/figures/03_dae" / name).write_bytes(b"\xff<<<<")
    code, text = compare()
    assert (code, "03_dae" in text, "cannot be read" in text) == (2, True, True)
