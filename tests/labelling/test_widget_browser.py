"""The widget as a person uses it: in JupyterLab, with a real kernel and headless Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import ppglib
from ppglib.labelling.annotations import Correction, read_corrections, write_corrections

PATIENCE_S = 90  # only ever used up by a failure
FS = 64
SIGNAL = np.sin(np.arange(9000 * FS + 8) / 9)  # 2.5 h and a quarter of a cell
TITLE = "<b>S2</b> & <img src=x>"
CELL = f"""
import numpy as np
from ppglib.labelling.widget import AnnotationWidget

noisy = np.arange(18001) % 40 < 10
AnnotationWidget(np.load("signal.npy"), {FS}, noisy, "S2.json", title={TITLE!r}, start_s=100)
"""
OFFLINE_LAB = {
    "ServerApp": {"ip": "127.0.0.1", "port": 0, "open_browser": False, "allow_root": True},
    "LabApp": {
        "news_url": None,
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        "extension_manager": "readonly",
        "expose_app_in_browser": True,
    },
}
KERNEL = {
    "argv": [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
    "display_name": "Test",
    "language": "python",
    "env": {"PYTHONPATH": str(Path(ppglib.__file__).parents[1])},
}


@pytest.fixture
def chromium():
    names = [os.environ.get("PPGLIB_CHROMIUM") or "chromium", "chromium-browser"]
    if found := next(filter(None, map(shutil.which, names)), None):
        return found
    stop = pytest.fail if os.environ.get("PPGLIB_REQUIRE_BROWSER") else pytest.skip
    stop("Chromium was not found. Put it on PATH or set PPGLIB_CHROMIUM.")


@pytest.fixture
def lab_url(chromium, tmp_path):
    """Serve tmp_path from a JupyterLab that shares no settings with the user's own."""
    home = tmp_path / ".lab"
    (home / "kernels" / "test").mkdir(parents=True)
    (home / "kernels" / "test" / "kernel.json").write_text(json.dumps(KERNEL))
    (home / "jupyter_server_config.json").write_text(json.dumps(OFFLINE_LAB))
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"]
    token = secrets.token_hex()
    env = os.environ | dict.fromkeys(folders, str(home)) | {"JUPYTER_TOKEN": token}
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab"], cwd=tmp_path, env=env)
    try:
        deadline = time.monotonic() + PATIENCE_S
        # The server writes this page after the file that holds its port.
        while not any(home.glob("jpserver-*-open.html")):
            assert server.poll() is None and time.monotonic() < deadline, "Lab did not start"
            time.sleep(0.1)
        port = json.loads(next(home.glob("jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}/lab/tree/annotate.ipynb?token={token}"
    finally:
        server.terminate()
        try:
            server.wait(20)
        except subprocess.TimeoutExpired:
            server.kill()


@pytest.fixture
def page(chromium, lab_url):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.set_default_timeout(PATIENCE_S * 1000)
        expect.set_options(timeout=PATIENCE_S * 1000)
        yield page
        browser.close()


def run_notebook(page, lab_url, folder, source):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    notebook.metadata.kernelspec = {"name": "test", "display_name": "Test"}
    nbformat.write(notebook, folder / "annotate.ipynb")
    page.goto(lab_url)
    page.wait_for_function(
        """() => {
          const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
          return kernel?.connectionStatus === "connected" && kernel.status === "idle";
        }"""
    )
    page.evaluate("() => jupyterapp.commands.execute('notebook:run-all-cells')")
    return page.locator(".ppg-annotator")


def drag(canvas, start, end):
    """Drag between two fractions of the canvas's width."""
    box = canvas.bounding_box()
    canvas.hover(position={"x": start * box["width"], "y": 20})
    box = canvas.bounding_box()  # hovering may have scrolled
    canvas.page.mouse.down()
    canvas.page.mouse.move(box["x"] + end * box["width"], box["y"] + 20, steps=2)
    canvas.page.mouse.up()


def test_annotating_in_jupyterlab(page, lab_url, tmp_path):
    path = tmp_path / "S2.json"
    earlier = Correction(1, 2, "clean")
    np.save(tmp_path / "signal.npy", SIGNAL)
    write_corrections(path, [earlier], SIGNAL, FS)
    widget = run_notebook(page, lab_url, tmp_path, CELL)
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
    expect(status).to_have_text("Unsaved changes")
    page.wait_for_function(
        "([canvas, before]) => canvas.toDataURL() !== before", arg=[signal.element_handle(), before]
    )
    press("Mark clean")
    drag(signal, 14.1 / 30, 10.4 / 30)
    drag(signal, 0.8, 0.9)
    press("Undo")
    assert read_corrections(path, SIGNAL, FS) == [earlier]
    press("Save")
    expect(status).to_have_text("3 corrections saved")
    saved = [earlier, Correction(133, 137.5, "noisy"), Correction(140.5, 144, "clean")]
    assert read_corrections(path, SIGNAL, FS) == saved

    # Someone else saves while we mark the partial last cell.
    saved.append(Correction(50, 60, "noisy"))
    write_corrections(path, saved, SIGNAL, FS)
    drag(widget.locator(".overview"), 0.5, 1.01)
    expect(view).to_contain_text("8970.1–9000.1 s")
    drag(signal, 0.9, 1.01)
    press("Save")
    expect(problem).to_contain_text("changed on disk")
    expect(status).to_have_text("Unsaved changes")
    press("Reload")
    expect(problem).to_be_hidden()
    expect(status).to_have_text("Unsaved changes")
    press("Save")
    expect(status).to_have_text("5 corrections saved")
    assert read_corrections(path, SIGNAL, FS) == [*saved, Correction(8997, 9000.5, "clean")]
