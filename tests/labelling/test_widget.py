import errno
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from ppglib import locking
from ppglib.annotations import Correction, read_corrections, write_corrections
from ppglib.errors import PPGError
from ppglib.labelling.widget import AnnotationWidget

FS = 64
SIGNAL = np.sin(np.arange(650) / 9)  # 10.16 s
NOISY = np.arange(21) > 15
EARLIER, MINE = Correction(0, 1, "noisy"), Correction(8, 9, "clean")
THEIRS = Correction(2, 3, "noisy")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "S2.json"


@pytest.fixture
def widget(path):
    write_corrections(path, [EARLIER], SIGNAL, FS)
    return AnnotationWidget(SIGNAL, FS, NOISY, path)


def edit(widget, mark, undo=False):
    """Deliver the message that the browser sends."""
    edits = [{"id": uuid.uuid4().hex, "mark": asdict(mark), "undo": undo}]
    widget._handle_custom_msg({"edits": edits}, [])


def test_opening_writes_nothing(path):
    widget = AnnotationWidget(SIGNAL, FS, NOISY, path)
    assert (widget.corrections, widget.problem) == ([], "")
    assert not path.exists()


def test_opens_with_earlier_corrections(widget):
    assert widget.corrections == [EARLIER]


def test_each_edit_is_saved_at_once(widget, path):
    edit(widget, MINE)
    assert read_corrections(path, SIGNAL, FS) == [EARLIER, MINE]
    edit(widget, EARLIER, undo=True)
    assert read_corrections(path, SIGNAL, FS) == widget.corrections == [MINE]


def test_an_edit_that_reaches_the_next_widget_too_counts_once(widget, path):
    edit(widget, MINE)
    edit(AnnotationWidget(SIGNAL, FS, NOISY, path), MINE)
    assert read_corrections(path, SIGNAL, FS) == [EARLIER, MINE]


def test_what_others_saved_meanwhile_is_kept(widget, path):
    write_corrections(path, [EARLIER, THEIRS], SIGNAL, FS)
    edit(widget, MINE)
    assert read_corrections(path, SIGNAL, FS) == widget.corrections == [EARLIER, THEIRS, MINE]


def test_waiting_edits_belong_to_one_file_and_one_signal(path):
    cases = [(SIGNAL, path), (SIGNAL, path), (SIGNAL[::-1], path), (SIGNAL, path.with_name("b"))]
    keys = [AnnotationWidget(values, FS, NOISY, file).get_state()["_key"] for values, file in cases]
    assert [key == keys[0] for key in keys] == [True, True, False, False]


@pytest.fixture
def _in_step(monkeypatch):
    """Each save waits for the other just before it writes, if the other can get that far."""
    barrier, write = threading.Barrier(2), Path.write_bytes

    def write_together(self, data):
        with suppress(threading.BrokenBarrierError):
            barrier.wait(0.5)
        return write(self, data)

    monkeypatch.setattr(Path, "write_bytes", write_together)


@pytest.mark.usefixtures("_in_step")
def test_two_simultaneous_saves_are_both_kept(path):
    widgets = [AnnotationWidget(SIGNAL, FS, NOISY, path) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(edit, widgets, [MINE, THEIRS]))
    assert set(read_corrections(path, SIGNAL, FS)) == {MINE, THEIRS}
    assert list(path.parent.iterdir()) == [path]


def test_a_script_is_told_of_a_save_that_overtook_its_own(path):
    def overtaken():
        write_corrections(path, [THEIRS], SIGNAL, FS)
        yield MINE

    with pytest.raises(PPGError, match="changed on disk"):
        write_corrections(path, overtaken(), SIGNAL, FS)
    assert read_corrections(path, SIGNAL, FS) == [THEIRS]


def test_a_save_that_never_gets_its_turn_names_the_lock(widget, path, monkeypatch):
    monkeypatch.setattr(locking, "PATIENCE_S", 0.1)
    with locking.locked(path):
        edit(widget, MINE)
    assert "delete" in widget.problem
    assert ".partial-lock-S2.json" in widget.problem
    assert read_corrections(path, SIGNAL, FS) == [EARLIER]


def test_an_unreadable_file_is_kept_until_it_is_moved_away(path):
    path.write_text("{broken")
    widget = AnnotationWidget(SIGNAL, FS, NOISY, path)
    assert "broken JSON" in widget.problem
    edit(widget, MINE)
    assert not widget.get_state()["_done"]
    assert path.read_text() == "{broken"

    path.unlink()
    edit(widget, MINE)
    assert read_corrections(path, SIGNAL, FS) == [MINE]


def test_deleting_the_file_loses_no_mark_on_screen(widget, path):
    path.unlink()
    edit(widget, MINE)
    assert widget.corrections == [EARLIER, MINE]


def test_a_full_disk_is_reported_and_loses_nothing(widget, path, monkeypatch):
    def fail_halfway(self, _data):
        self.write_text("{")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail_halfway)
    edit(widget, MINE)
    assert "No space left" in widget.problem
    assert not widget.get_state()["_done"]
    assert read_corrections(path, SIGNAL, FS) == [EARLIER]


def test_later_cells_cannot_redirect_a_save(path, monkeypatch):
    values = SIGNAL.copy()
    monkeypatch.chdir(path.parent)
    widget = AnnotationWidget(values, FS, NOISY, path.name)
    monkeypatch.chdir(path.parent.parent)
    values[:300] = 0
    edit(widget, MINE)
    assert read_corrections(path, SIGNAL, FS) == [MINE]


def test_samples_travel_as_binary_and_keep_a_small_pulse(path):
    state = AnnotationWidget(SIGNAL + 1e9, FS, NOISY, path).get_state()
    assert np.corrcoef(np.frombuffer(state["_samples"], "<f4"), SIGNAL)[0, 1] > 0.9999
    assert list(state["_noisy"]) == NOISY.tolist()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"noisy": NOISY[:-1]}, "make 21 cells"),
        ({"values": []}, "one channel"),
        ({"values": np.zeros((650, 2))}, "one channel"),
        ({"fs": 0}, "sampling rate"),
        ({"start_s": np.nan}, "start_s"),
    ],
)
def test_bad_input_is_explained(path, change, cause):
    with pytest.raises(PPGError, match=cause):
        AnnotationWidget(**{"values": SIGNAL, "fs": FS, "noisy": NOISY, "path": path} | change)
