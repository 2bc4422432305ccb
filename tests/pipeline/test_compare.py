"""`make compare` in a small git repository of its own."""

import io
import json
import os
import shutil
import subprocess

import pytest
from PIL import Image

from ppglib.pipeline import __main__ as commands
from ppglib.pipeline.compare import baseline

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")
IGNORED = "/data/\n/report/\n/figures/demo/*.csv\n/figures/demo/*/*.csv\n/figures/demo/*/*.png\n"
CLAIMS = "paper,claim,paper_value,our_value,ci_low,ci_high,data,verdict,notebook\n"


def git(*arguments):
    who = ["-c", "user.name=a", "-c", "user.email=a@example.org", "-c", "commit.gpgsign=false"]
    subprocess.run(["git", *who, *arguments], check=True, capture_output=True)


def run(root, study, bpm=4.2, cell="4.2 (3.1 to 5.0)", claim="0.9,0.8,1,MAUS,holds", shade=0):
    """Write what a run of the study would."""
    Image.new("L", (20, 20), shade).save(picture := io.BytesIO(), "png")
    files = {
        f"data/{study}/cohorts/wesad.npz": b"",
        f"figures/{study}/03_dae/metrics.json": json.dumps({"bpm": bpm, "r": None}).encode(),
        f"figures/{study}/03_dae/errors.csv": f"method,error\ndae,{cell}\n".encode(),
        f"figures/{study}/03_dae/errors.png": picture.getvalue(),
        f"figures/{study}/claims.csv": f"{CLAIMS}Davies,It helps,1,{claim},03_dae\n".encode(),
    }
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
    if study == "demo":
        baseline.keep_demo_run(root)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """As just cloned: both studies' results are committed, and neither has been run."""
    root = tmp_path / "my bundle"
    root.mkdir()
    monkeypatch.chdir(root)
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path))
    for name, text in {
        "dvc.yaml": "",
        "params.yaml": "study: demo\n",
        ".gitignore": IGNORED,
    }.items():
        (root / name).write_text(text)
    run(root, "demo")
    run(root, "paper")
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Start"], ["clean", "-fdx"]):
        git(*arguments)
    return root


@pytest.fixture
def compare(capsys):
    return lambda *study: (commands.main(["compare", *study]), "".join(capsys.readouterr()))


def tweak(root, seed=1):
    (root / "params.yaml").write_text(f"study: demo\nseed: {seed}\n")


def page(root):
    return (root / "report/compare.html").read_text(encoding="utf-8")


def test_files_that_no_run_has_rebuilt_do_not_pass_for_a_check(clone, compare):
    assert compare() == (
        2,
        "error: There is no run to compare yet. Run `make` or `make paper` first.\n",
    )
    run(clone, "demo")
    code, text = compare()
    assert (code, "paper: not run here" in text, "No real change in: demo." in text) == (
        0,
        True,
        True,
    )
    assert compare("paper")[0] == 2
    assert not (clone / "report/compare.html").exists()


def test_a_stage_that_was_not_reached_is_named(clone, compare):
    run(clone, "paper")
    os.utime(clone / "figures/paper/03_dae/metrics.json", (0, 0))
    code, text = compare()
    assert code == 0
    assert "so not checked: 03_dae" in text
    assert "as far as it was rebuilt" in text


def test_a_change_that_was_not_run_is_named(clone, compare):
    (clone / ".dvc").mkdir()
    (clone / ".dvc/config").write_text("[core]\nanalytics=false\ncheck_update=false")
    stage = "{foreach: ['${study}'], do: {cmd: echo, deps: [params.yaml]}}"
    (clone / "dvc.yaml").write_text(f"stages:\n  03_dae: {stage}\n")
    run(clone, "demo")
    assert "Out of date: 03_dae. Run `make` first." in compare()[1]


def test_rounding_is_counted_and_passes(clone, compare):
    run(clone, "paper", 4.2003, "4.3 (3.1 to 5.0)", "0.9,0.8,1.1,MAUS,holds", shade=2)
    code, text = compare()
    assert code == 0
    assert "0 of 2 headline numbers (and 1 by rounding), 0 of 2 tables (and 2 by rounding)" in text
    assert "<img" not in page(clone)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"bpm": 4.25}, "03_dae/bpm  4.2 -> 4.25"),
        ({"bpm": None}, "03_dae/bpm  4.2 -> no value"),
        ({"cell": "4.4 (3.1 to 5.0)"}, "03_dae: errors.csv"),
        ({"claim": "0.9,0.8,1,MAUS,partly"}, "verdict: holds -> partly. Davies: It helps"),
        ({"shade": 99}, "03_dae: errors.png"),
    ],
)
def test_each_kind_of_change_fails_though_params_names_the_other_study(
    clone, compare, change, said
):
    run(clone, "demo")
    run(clone, "paper", **change)
    code, text = compare()
    assert (code, said in text, "Real changes in: paper." in text) == (1, True, True)
    assert compare("demo")[0] == 0


def test_the_page_shows_both_sides_and_keeps_text_as_text(clone, compare):
    run(clone, "paper", cell="<script>1</script>", shade=99)
    (clone / "figures/paper/03_dae/new.csv").write_text("a,b\nc,1\n")
    (clone / "figures/paper/03_dae/.partial-1-x.csv").write_text("a")
    (clone / "figures/paper/claims.csv").unlink()
    assert compare()[0] == 1
    html = page(clone)
    assert '<td class="real">4.2 (3.1 to 5.0)</td>' in html
    assert '<td class="real">&lt;script&gt;1&lt;/script&gt;</td>' in html
    assert html.count('src="data:image/png') == html.count("src=") == 2
    assert html.count("<p>absent</p>") == 2
    assert "<script" not in html


def test_a_students_tweak_is_compared_with_their_own_run_of_the_commit(clone, compare):
    run(clone, "demo")
    for seed in range(6):  # more runs than are kept
        tweak(clone, seed)
        run(clone, "demo", claim="0.9,0.8,1,MAUS,partly", shade=99)
    code, text = compare()
    assert (code, "holds -> partly" in text, "03_dae: errors.png" in text) == (1, True, True)
    assert len(list((clone / baseline.RUNS).iterdir())) == 4
    git("commit", "-am", "Keep the tweak")
    code, text = compare()
    assert (code, "0 of 1 figures" in text) == (0, True)


def test_what_another_processor_moved_is_told_from_what_the_tweak_moved(clone, compare):
    run(clone, "demo", bpm=5.5)
    code, text = compare()
    assert (code, "1 of the numbers came out so here before any change" in text) == (1, True)
    tweak(clone)
    run(clone, "demo", bpm=7.5)
    assert "4.2 -> 7.5 (on this machine it was 5.5)" in compare()[1]


def test_without_such_a_run_the_numbers_are_compared_and_the_way_is_shown(clone, compare):
    tweak(clone)
    run(clone, "demo", shade=99)
    code, text = compare()
    assert (code, "0 of 2 headline numbers changed" in text, "git stash" in text) == (0, True, True)


@pytest.mark.parametrize("name", ["metrics.json", "errors.png", "errors.csv"])
def test_a_damaged_file_is_named(clone, compare, name):
    (clone / "figures/paper/03_dae" / name).write_bytes(b"\xff<<<<")
    code, text = compare()
    assert (code, f"figures/paper/03_dae/{name} cannot be read" in text) == (2, True)


def test_without_git_the_error_says_what_to_do(clone, compare, monkeypatch):
    (clone / ".git").rename(clone / "gone")
    run(clone, "demo")
    code, text = compare()
    assert (code, "no commit to compare with" in text, "git init" in text) == (2, True, True)
    monkeypatch.setenv("PATH", "")
    assert compare() == (2, "error: Comparing with the last commit needs git. Install it.\n")
