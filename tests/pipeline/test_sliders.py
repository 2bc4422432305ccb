"""A figure with sliders: a still picture in the pipeline, and a live one in JupyterLab."""

import base64
import io
import shutil

import numpy as np
from browser import run_notebook
from matplotlib.image import imread
from pipeline.toy import ROOT
from playwright.sync_api import expect

from ppglib.pipeline.notebook import sliders
from ppglib.progress import PIPELINE_VARIABLE

CELL = """
from ppglib import PPGError
from ppglib.pipeline.notebook import plots, sliders
from ppglib.pipeline.notebook.stage import Stage

def draw(height=1.5):
    if height > 3:
        raise PPGError("That is too tall.")
    return plots.panels(height=height)[0]

sliders.explore(Stage("02_preprocess", {}), "sized", draw, height=[1, 3, 4])
"""


def make_project(folder):
    for name in ("params.yaml", "dvc.yaml"):
        shutil.copy(ROOT / name, folder)
    return folder / "results/scratch/demo/figures/02_preprocess/sized.png"


def inches(png):
    """The height of a picture, less its margin and its stamp."""
    return np.floor(len(imread(io.BytesIO(png))) / 50) / 2


def test_the_pipeline_shows_one_still_picture_and_no_widget(tmp_path, monkeypatch):
    make_project(tmp_path)
    saved, shown = tmp_path / "results/demo/figures/02_preprocess/sized.png", []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(PIPELINE_VARIABLE, "1")
    monkeypatch.setattr(sliders, "display", shown.append)
    monkeypatch.setattr("ppglib.pipeline.notebook.stage.display", shown.append)
    exec(CELL, {})
    assert [picture.data for picture in shown] == [saved.read_bytes()]
    assert inches(saved.read_bytes()) == 1.5


def test_a_slider_redraws_the_figure_and_leaves_the_file(page, lab_url, tmp_path):
    saved = make_project(tmp_path)
    run_notebook(page, lab_url, tmp_path, CELL)
    picture, handle = page.locator(".jp-OutputArea img"), page.get_by_role("slider")
    first = picture.get_attribute("src")
    assert inches(base64.b64decode(first.partition(",")[2])) == 1.5

    handle.press("ArrowRight")
    expect(picture).not_to_have_attribute("src", first)
    assert inches(base64.b64decode(picture.get_attribute("src").partition(",")[2])) == 3
    assert inches(saved.read_bytes()) == 1.5

    handle.press("ArrowRight")
    expect(page.locator(".jp-OutputArea").get_by_text("That is too tall.")).to_be_visible()
    expect(picture).to_have_count(0)
