"""JupyterLab with a real kernel, in headless Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

import ppglib

PATIENCE_S = 90  # only ever used up by a failure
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


@pytest.fixture(scope="session")
def chromium():
    """The system's Chromium or Chrome, or else Playwright's own. The tests never skip."""
    with sync_playwright() as playwright:
        names = [os.environ.get("PPGLIB_CHROMIUM") or "chromium", "chromium-browser"]
        names += ["google-chrome", "microsoft-edge", playwright.chromium.executable_path]
    found = next(filter(None, map(shutil.which, names)), None)
    assert found, "No browser. Run `python -m playwright install chromium`, or set PPGLIB_CHROMIUM."
    return found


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
        yield f"http://127.0.0.1:{port}/lab/tree/test.ipynb?token={token}"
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
    nbformat.write(notebook, folder / "test.ipynb")
    page.goto(lab_url)
    run_all(page)


def run_all(page):
    page.wait_for_function(
        """() => {
          const kernel = window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel;
          return kernel?.connectionStatus === "connected" && kernel.status === "idle";
        }"""
    )
    page.evaluate("() => jupyterapp.commands.execute('notebook:run-all-cells')")


def restart_kernel(page):
    page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.restartKernel()")


def drag(canvas, start, end):
    """Drag between two fractions of the canvas's width."""
    box = canvas.bounding_box()
    canvas.hover(position={"x": start * box["width"], "y": 20})
    box = canvas.bounding_box()  # hovering may have scrolled
    canvas.page.mouse.down()
    canvas.page.mouse.move(box["x"] + end * box["width"], box["y"] + 20, steps=2)
    canvas.page.mouse.up()
