"""Correcting beats, in JupyterLab with a real kernel, against a pulse whose beats are known."""

import numpy as np
import pandas as pd
import pytest
from browser import drag, run_notebook
from conftest import known_pulse
from playwright.sync_api import expect

import ppglib
from ppglib.labelling.review import suspicious

VALUES, PEAKS = known_pulse(seconds=120)
MISSED, FALSE, MISPLACED = PEAKS[40], PEAKS[70] + 0.4, PEAKS[100]
WRONG = np.sort(np.r_[np.delete(PEAKS, [40, 100]), FALSE, MISPLACED + 0.25])
CELL = """
import numpy as np
import ppglib

ppglib.analyze(ppglib.read("pulse.csv", fs=64), beats=np.load("wrong.npy")).review()
"""


def test_only_odd_intervals_between_trusted_beats_are_suspicious():
    beats = pd.DataFrame({"time_s": np.delete(np.arange(40.0), [10, 30]), "trusted": True})
    beats.loc[beats["time_s"] == 29, "trusted"] = False
    assert beats.loc[suspicious(beats), "time_s"].tolist() == [11]


def test_an_upturned_pulse_is_drawn_upright(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drawn = np.frombuffer(ppglib.analyze(5000 - VALUES, 64).review().get_state()["_samples"], "<f4")
    assert np.corrcoef(drawn, VALUES)[0, 1] > 0.9


def test_correcting_beats_gives_the_true_variability(page, lab_url, tmp_path):
    pd.DataFrame({"ppg": -VALUES}).to_csv(tmp_path / "pulse.csv", index=False)  # as raw light
    np.save(tmp_path / "wrong.npy", WRONG)
    run_notebook(page, lab_url, tmp_path, CELL)
    widget = page.locator(".ppg-annotator")
    signal, status = widget.locator(".signal"), widget.get_by_role("status")

    def press(name):
        widget.get_by_role("button", name=name, exact=True).click()

    def edit(mode, start_s, end_s, saved):
        press(mode)
        first, last = map(float, widget.locator(".range").inner_text().split()[0].split("–"))
        assert first < start_s < last
        drag(signal, (start_s - first) / (last - first), (end_s - first) / (last - first))
        expect(status).to_contain_text(f"{saved} correction")

    expect(widget.locator(".suspects")).to_have_text("5 suspicious intervals")
    press("Next")
    edit("Add beat", MISSED + 0.03, MISSED + 0.03, saved=1)  # it snaps to the pulse
    press("Next")
    edit("Delete beat", FALSE, FALSE, saved=2)
    expect(widget.locator(".suspects")).to_have_text("2 suspicious intervals")
    press("Earlier")
    tachogram = widget.locator(".overview")
    tachogram.click(position={"x": tachogram.bounding_box()["width"] * MISPLACED / 120, "y": 30})
    edit("Move beat", MISPLACED + 0.25, MISPLACED, saved=3)
    expect(widget.locator(".suspects")).to_have_text("0 suspicious intervals")

    def analyze():
        return ppglib.analyze(ppglib.read(tmp_path / "pulse.csv", fs=64), beats=WRONG)

    assert analyze().beats["time_s"].to_numpy() == pytest.approx(PEAKS, abs=0.01)
    rmssd_ms = analyze().hrv()["rmssd_ms"]
    assert rmssd_ms == pytest.approx(1000 * np.sqrt(np.mean(np.diff(PEAKS, 2) ** 2)), rel=0.03)
    expect(widget.get_by_text("RMSSD (ms)")).to_contain_text(f"→ {rmssd_ms:.1f}")

    edit("Mark noisy", MISPLACED - 3, MISPLACED + 3, saved=4)
    marked = analyze().beats.query("abs(time_s - @MISPLACED) < 2.5")
    assert len(marked) >= 5 and marked["interval_ms"].isna().all()
    press("Undo")
    expect(status).to_have_text("3 corrections saved")
    assert analyze().hrv()["rmssd_ms"] == rmssd_ms
