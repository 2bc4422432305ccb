"""A JupyterLab widget for correcting clean/noisy labels. widget.js draws; this side saves."""

import hashlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets
from numpy.typing import ArrayLike
from pydantic import TypeAdapter

from ppglib import annotations
from ppglib.annotations import AnyCorrection
from ppglib.errors import PPGError
from ppglib.signals.series import CELL_S, count_cells

_from_json = TypeAdapter[AnyCorrection](AnyCorrection).validate_python


class AnnotationWidget(anywidget.AnyWidget):
    """Show a signal with its labels, and save each of a person's corrections to `path` at once.

    `fs` is in Hz, `noisy` holds the automatic label of each 0.5 s cell, and the first view
    begins at `start_s` seconds.
    """

    _esm = Path(__file__).with_name("widget.js")
    _css = Path(__file__).with_name("widget.css")

    title = traitlets.Unicode().tag(sync=True)
    problem = traitlets.Unicode().tag(sync=True)  # why the last load or save failed
    _samples = traitlets.Bytes().tag(sync=True)  # little-endian float32
    _noisy = traitlets.Bytes().tag(sync=True)  # one byte a cell
    _fs = traitlets.Float().tag(sync=True)
    _cell_s = traitlets.Float(CELL_S).tag(sync=True)
    _start_s = traitlets.Float().tag(sync=True)
    _saved = traitlets.List(traitlets.Dict()).tag(sync=True)  # the file, when last seen
    # The browser stores each edit under `_key` until its id is in `_done`, so that it outlives
    # the kernel. The next widget for the same file and signal sends it again.
    _key = traitlets.Unicode().tag(sync=True)
    _done = traitlets.List(traitlets.Unicode()).tag(sync=True)

    def __init__(
        self,
        values: ArrayLike,
        fs: float,
        noisy: ArrayLike,
        path: str | Path,
        title: str = "",
        start_s: float = 0.0,
    ) -> None:
        # Standardized first, or float32 would lose a small pulse on a large offset.
        samples = annotations.standardize(values).astype("<f4")
        if not (0 < fs < np.inf and np.isfinite(start_s)):
            raise PPGError(f"Pass a sampling rate in Hz and a start_s, not {fs} and {start_s}.")
        labels, cells = np.asarray(noisy, dtype=bool), count_cells(len(samples) / fs)
        if labels.shape != (cells,):
            raise PPGError(
                f"noisy has shape {labels.shape}, but {len(samples) / fs:g} s make {cells} cells. "
                f"Pass one label per {CELL_S} s, counting a partial last cell."
            )
        self.path = Path(path).absolute()  # a later cell may change the working directory
        self._signal = np.array(values, float)
        super().__init__(
            title=title,
            _samples=samples.tobytes(),
            _noisy=labels.tobytes(),
            _fs=float(fs),
            _start_s=float(start_s),
            _key=hashlib.sha256(f"{self.path} {fs:g}".encode() + samples.tobytes()).hexdigest(),
        )
        self._save([])
        self.on_msg(lambda _widget, message, _buffers: self._save(message["edits"]))

    @property
    def corrections(self) -> list[AnyCorrection]:
        """The saved corrections, oldest first."""
        return [_from_json(mark) for mark in self._saved]

    def _save(self, edits: list[dict[str, Any]]) -> None:
        """Make the edits to the file as it is now, which keeps what others have saved since."""
        try:
            on_disk = annotations.read_corrections(self.path, self._signal, self._fs)
            # If the file is gone, the marks on screen are the only copy left.
            corrections = on_disk if self.path.exists() else self.corrections
            for edit in (edit for edit in edits if edit["id"] not in self._done):
                mark = _from_json(edit["mark"])
                # An edit may arrive again after it was saved, and must not count twice.
                corrections = [c for c in corrections if c != mark]
                corrections += [] if edit["undo"] else [mark]
            if corrections != on_disk:
                annotations.write_corrections(
                    self.path, corrections, self._signal, self._fs, on_disk
                )
        except annotations.ChangedOnDisk:
            self._save(edits)
        except PPGError as error:
            self.problem = str(error)
        else:
            with self.hold_sync():
                self._done = [*{*self._done, *(edit["id"] for edit in edits)}]
                self.problem, self._saved = "", [asdict(c) for c in corrections]
