"""The cohort's page, and both pages in a browser."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import running
from command.running import FS, PEAKS, PULSE, Page, person, read_csv
from playwright.sync_api import sync_playwright
from scipy import stats

import ppglib
from ppglib.analysis.description import validation
from ppglib.command import cohort
from ppglib.command.stored import Method, Result

recordings, run, no_pictures = running.recordings, running.run, running.no_pictures
TRACKER = Method(software="ppglib", denoiser=None, detector="tracker")


def test_a_change_is_paired_and_each_person_counts_once():
    rest, task = [60, 70, 80, 90], [65, 79, 82]
    rows = [*zip("abcd", ["rest"] * 4, rest, strict=True), ("d", "task", None)]
    rows += [("a", "task", 64), ("a", "task", 66), ("b", "task", 79), ("c", "task", 82)]
    events = pd.DataFrame(rows, columns=["person", "label", "bpm"])
    found = cohort.describe(cohort.by_condition(events, "bpm", ["rest", "task"]))
    expected = stats.ttest_rel(task, rest[:3]).confidence_interval()
    assert found["n"].tolist() == [4, 3]
    assert found["mean"].tolist() == pytest.approx([75, np.mean(task)])
    assert found.loc["task", ["change", "low", "high"]].tolist() == pytest.approx(
        [16 / 3, *expected]
    )


def test_who_is_left_out():
    def result(file, samples, column="ppg", method=TRACKER, events=({"start_s": 0},)):
        row = {"file": file, "column": column, "duration_s": 60, "events": list(events)}
        return Result(row=row, samples=samples, method=method)

    results = {
        "broken": Result(row={"file": "broken", "error": "No pulse."}),
        "red": result("a", "1", "red"),
        "a": result("a", "2"),
        "a_2": result("a", "3"),  # another person, exported to the same path
        "copy": result("copy", "4"),
        "b": result("b", "4"),
        "other": result("other", "5", method=TRACKER.model_copy(update={"denoiser": "dae"})),
        "bare": result("bare", "6", events=()),
    }
    assert cohort.exclusions(results, TRACKER).keys() == {"broken", "red", "copy", "other", "bare"}


def test_two_visits_of_a_person_count_as_one_person(run, no_pictures):
    rows, files = ["file,subject,start_s,end_s,label"], ["0/v1.csv", "0/v2.csv", "1/v1.csv"]
    for file, bpm in zip(files, (60, 70, 95), strict=True):
        person(file, bpm)
        rows.append(f"{file},{file[0]},0,15,calm")
    Path("design.csv").write_text("\n".join(rows))
    run(*files, "--events", "design.csv", "--out", "out")
    text = " ".join(Page("out/cohort.html").text.split())
    assert "3 recordings, from 2 people" in text
    assert "calm 80.0 ± 21.2 2" in text
    assert "(64 Hz)" in text
    titles = [Page(row["report"]).text.split()[0] for row in read_csv("out/summary.csv")]
    assert titles == ["0/v1.csv:", "v2.csv:", "1/v1.csv:"]


def test_validation_figures_are_the_published_ones():
    assert all(part in validation(None, "tracker") for part in ("3 people", "3.0 bpm", "12.0 ms"))
    assert "7.0 bpm" in validation("dae", "elgendi")
    assert "No comparison" in validation(None, "fda")


def test_the_methods_paragraph_says_only_what_was_done():
    def paragraph(**options):
        return ppglib.analyze(PULSE, FS, **options).methods_paragraph()

    def tracker(values, fs):
        return PEAKS

    plain = paragraph(rest=(0, 60))
    assert all(part in plain for part in ("corrected for errors", "from 0 to 60 s", "3.0 bpm"))
    assert "corrected for errors" not in paragraph(denoiser="wavelet")  # its RMSSD is the plain one
    assert "Arousal" not in paragraph(rest="absent")
    assert "ECG" not in paragraph(detector=tracker)
    own = paragraph(beats=PEAKS)
    assert ("were given" in own, "timed reliably" in own, "ECG" in own) == (True, False, False)


def test_the_pages_show_the_cohort_offline_and_fit_a_phone(run, chromium):
    task = "<script>$\\x$ 課題"
    rows = ["who,start_s,end_s,label"]
    for name, rates in {"S1": (60, 80), "S2": (95, 70), "S3": (65, 95)}.items():
        person(f"{name}.csv", *rates, seconds=65)
        labels = [task, "calm"] if name == "S2" else ["calm", task]
        rows += [f"{name},{65 * at},{65 * at + 65},{label}" for at, label in enumerate(labels)]
    Path("design.csv").write_text("\n".join(rows), encoding="utf-8")
    Path("S4.csv").touch()
    files = [f"S{number}.csv" for number in (2, 1, 3, 4)]
    run(*files, "--events", "design.csv", "--rest", "calm", "--out", "out", "--jobs", "1")

    table, page = pd.read_csv("out/by_event.csv"), Page("out/cohort.html")
    arousal = table.pivot(index="who", columns="label", values="stress_probability")
    assert (arousal[task] > arousal["calm"] + 0.2).all()
    assert table["stress_baseline"].str.contains("calm").all()
    assert "script" not in page.tags
    links = [link for link in page.links if not link.startswith(("data:", "#"))]
    assert set(links) == {f"S{number}_report.html" for number in (1, 2, 3)}
    text = " ".join(page.text.split())
    for part in (task, "25.0 (12.6 to 37.4)", "S4.csv could not be analysed", "1 was excluded"):
        assert part in text

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        phone = browser.new_page(viewport={"width": 375, "height": 700}, offline=True)
        phone.goto(Path("out/cohort.html").absolute().as_uri())
        for name in ("cohort", "S1"):
            assert phone.evaluate("document.documentElement.scrollWidth") == 375
            assert phone.evaluate("[...document.images].every(image => image.naturalWidth)")
            if name == "cohort":
                phone.get_by_role("link", name="S1").last.click()
                phone.wait_for_url("**/S1_report.html")
        assert phone.locator(".grid").evaluate("grid => (grid.scrollLeft = 999, grid.scrollLeft)")
        assert 0 <= phone.get_by_text("1\xa0calm").bounding_box()["x"] < 30
