import errno
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from ppglib.annotations import Correction, read_corrections, write_corrections
from ppglib.errors import PPGError
from ppglib.labelling import locking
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


def press(widget, action, corrections):
    """Deliver the message that a button sends from the browser."""
    widget._handle_custom_msg({"action": action, "marks": [asdict(c) for c in corrections]}, [])


def test_opening_writes_nothing(path):
    widget = AnnotationWidget(SIGNAL, FS, NOISY, path)
    assert (widget.corrections, widget.problem) == ([], "")
    assert not path.exists()


def test_opens_with_earlier_corrections(widget):
    assert widget.corrections == [EARLIER]


def test_saves_again_and_again(widget, path):
    for corrections in ([EARLIER, MINE], [MINE], []):
        press(widget, "save", corrections)
        assert widget.problem == ""
        assert read_corrections(path, SIGNAL, FS) == corrections


def test_a_file_changed_on_disk_is_kept_and_can_be_merged(widget, path):
    write_corrections(path, [EARLIER, THEIRS], SIGNAL, FS)
    press(widget, "save", [EARLIER, MINE])
    assert "changed on disk" in widget.problem
    assert widget.corrections == [EARLIER, MINE]
    assert read_corrections(path, SIGNAL, FS) == [EARLIER, THEIRS]

    press(widget, "reload", widget.corrections)
    press(widget, "save", widget.corrections)
    assert widget.problem == ""
    assert read_corrections(path, SIGNAL, FS) == [EARLIER, THEIRS, MINE]


def test_the_second_of_two_widgets_does_not_overwrite_the_first(path):
    first, second = (AnnotationWidget(SIGNAL, FS, NOISY, path) for _ in range(2))
    press(first, "save", [THEIRS])
    press(second, "save", [MINE])
    assert "changed on disk" in second.problem
    assert read_corrections(path, SIGNAL, FS) == [THEIRS]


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
def test_of_two_simultaneous_saves_one_is_kept_and_the_other_is_told(path):
    widgets = [AnnotationWidget(SIGNAL, FS, NOISY, path) for _ in range(2)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(press, widgets, ["save"] * 2, [[MINE], [THEIRS]]))
    winner, loser = sorted(widgets, key=lambda widget: widget.problem)
    assert (winner.problem, read_corrections(path, SIGNAL, FS)) == ("", winner.corrections)
    assert "changed on disk" in loser.problem
    loser.reload()
    loser.save()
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
        press(widget, "save", [EARLIER, MINE])
    assert "delete" in widget.problem
    assert ".partial-lock-S2.json" in widget.problem
    assert read_corrections(path, SIGNAL, FS) == [EARLIER]


def test_an_unreadable_file_is_kept_until_it_is_moved_away(path):
    path.write_text("{broken")
    widget = AnnotationWidget(SIGNAL, FS, NOISY, path)
    assert "broken JSON" in widget.problem
    press(widget, "save", [MINE])
    assert widget.problem.startswith("Not saved")
    assert path.read_text() == "{broken"

    path.unlink()
    widget.save()
    assert read_corrections(path, SIGNAL, FS) == [MINE]


def test_reloading_a_deleted_file_keeps_every_mark(widget, path):
    path.unlink()
    press(widget, "reload", [EARLIER, MINE])
    assert widget.corrections == [EARLIER, MINE]


def test_a_full_disk_is_reported_and_loses_nothing(widget, path, monkeypatch):
    def fail_halfway(self, _data):
        self.write_text("{")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fail_halfway)
    press(widget, "save", [EARLIER, MINE])
    assert "No space left" in widget.problem
    assert widget.corrections == [EARLIER, MINE]
    assert read_corrections(path, SIGNAL, FS) == [EARLIER]


def test_later_cells_cannot_redirect_a_save(path, monkeypatch):
    values = SIGNAL.copy()
    monkeypatch.chdir(path.parent)
    widget = AnnotationWidget(values, FS, NOISY, path.name)
    monkeypatch.chdir(path.parent.parent)
    values[:300] = 0
    press(widget, "save", [MINE])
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
