"""The widget as a person uses it: in JupyterLab, with a real kernel and headless Chromium."""

import numpy as np
from browser import drag, restart_kernel, run_all, run_notebook
from playwright.sync_api import expect

from ppglib.annotations import Correction, read_corrections, write_corrections

FS = 64
SIGNAL = np.sin(np.arange(9000 * FS + 8) / 9)  # 2.5 h and a quarter of a cell
TITLE = "<b>S2</b> & <img src=x>"
CELL = f"""
import numpy as np
from ppglib.labelling.widget import AnnotationWidget

noisy = np.arange(18001) % 40 < 10
AnnotationWidget(np.load("signal.npy"), {FS}, noisy, "S2.json", title={TITLE!r}, start_s=100)
"""


def test_annotating_in_jupyterlab(page, lab_url, tmp_path):
    path = tmp_path / "S2.json"
    earlier = Correction(1, 2, "clean")
    np.save(tmp_path / "signal.npy", SIGNAL)
    write_corrections(path, [earlier], SIGNAL, FS)
    run_notebook(page, lab_url, tmp_path, CELL)
    widget = page.locator(".ppg-annotator")
    signal, view = widget.locator(".signal"), widget.locator(".range")
    status, problem = widget.get_by_role("status"), widget.locator(".problem")

    def press(name):
        widget.get_by_role("button", name=name, exact=True).click()

    expect(widget.locator(".title")).to_have_text(TITLE)
    expect(status).to_have_text("1 correction saved")
    expect(view).to_contain_text("100.0–130.0 s")

    drag(signal, 0.75, 0.25)
    expect(view).to_contain_text("115.0–145.0 s")
    signal.hover()
    page.mouse.wheel(0, 300)
    expect(view).to_contain_text("100.0–160.0 s")
    press("Zoom in")
    press("Later")
    expect(view).to_contain_text("130.0–160.0 s")

    before = signal.evaluate("canvas => canvas.toDataURL()")
    press("Mark noisy")
    signal.click()  # marks nothing
    drag(signal, 3.1 / 30, 7.4 / 30)
    expect(status).to_have_text("2 corrections saved")
    page.wait_for_function(
        "([canvas, before]) => canvas.toDataURL() !== before", arg=[signal.element_handle(), before]
    )
    press("Mark clean")
    drag(signal, 14.1 / 30, 10.4 / 30)
    drag(signal, 0.8, 0.9)
    expect(status).to_have_text("4 corrections saved")
    press("Undo")
    expect(status).to_have_text("3 corrections saved")
    saved = [earlier, Correction(133, 137.5, "noisy"), Correction(140.5, 144, "clean")]
    assert read_corrections(path, SIGNAL, FS) == saved

    # Someone else saves while we mark the partial last cell.
    saved.append(Correction(50, 60, "noisy"))
    write_corrections(path, saved, SIGNAL, FS)
    drag(widget.locator(".overview"), 0.5, 1.01)
    expect(view).to_contain_text("8970.1–9000.1 s")
    drag(signal, 0.9, 1.01)
    expect(status).to_have_text("5 corrections saved")
    saved.append(Correction(8997, 9000.5, "clean"))
    assert read_corrections(path, SIGNAL, FS) == saved

    # A file that can't be read is left alone, and the mark waits until it is mended.
    whole = path.read_bytes()
    path.write_text("{broken")
    drag(signal, 0, 3 / 30)
    expect(problem).to_contain_text("broken JSON")
    expect(status).to_have_text("1 change not saved")
    assert path.read_text() == "{broken"
    path.write_bytes(whole)
    press("Save")
    expect(status).to_have_text("6 corrections saved")
    expect(problem).to_be_hidden()


def test_a_mark_survives_shift_enter_and_a_restart(page, lab_url, tmp_path):
    np.save(tmp_path / "signal.npy", SIGNAL)
    run_notebook(page, lab_url, tmp_path, CELL)
    widget = page.locator(".ppg-annotator")
    status = widget.get_by_role("status")

    def mark(start_s, end_s):
        widget.get_by_role("button", name="Mark noisy").click()
        drag(widget.locator(".signal"), (start_s - 100) / 30, (end_s - 100) / 30)
        return Correction(start_s, end_s, "noisy")

    marks = [mark(103, 106)]
    first = widget.element_handle()
    page.keyboard.press("Shift+Enter")
    page.wait_for_function("first => !first.isConnected", arg=first)
    expect(status).to_have_text("1 correction saved")
    assert read_corrections(tmp_path / "S2.json", SIGNAL, FS) == marks

    restart_kernel(page)
    marks.append(mark(110, 112))
    widget.get_by_role("button", name="Save").click()
    expect(status).to_have_text("1 change not saved")
    expect(widget.locator(".problem")).to_contain_text("run the cell again")
    run_all(page)
    expect(status).to_have_text("2 corrections saved")
    assert read_corrections(tmp_path / "S2.json", SIGNAL, FS) == marks
    assert not page.evaluate("Object.keys(localStorage).some((key) => key.startsWith('ppglib'))")
