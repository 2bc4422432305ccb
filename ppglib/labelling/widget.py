"""A JupyterLab widget for correcting clean/noisy labels. widget.js draws; this side saves."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets
from numpy.typing import ArrayLike

from ppglib import annotations
from ppglib.annotations import Correction
from ppglib.errors import PPGError
from ppglib.signals.series import CELL_S, count_cells


class AnnotationWidget(anywidget.AnyWidget):
    """Show a signal with its labels, and save a person's corrections to the sidecar at `path`.

    `fs` is in Hz, `noisy` holds the automatic label of each 0.5 s cell, and the first view
    begins at `start_s` seconds. Nothing is written until Save is pressed.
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
    # The browser edits _marks itself, so marking stays instant while the kernel is busy.
    _marks = traitlets.List(traitlets.Dict()).tag(sync=True)
    _saved = traitlets.List(traitlets.Dict()).tag(sync=True)  # the file, when last seen

    def __init__(
        self,
        values: ArrayLike,
        fs: float,
        noisy: ArrayLike,
        path: str | Path,
        title: str = "",
        start_s: float = 0.0,
    ) -> None:
        signal = np.array(values, float)
        labels = np.asarray(noisy, dtype=bool)
        cells = count_cells(len(signal) / fs)
        if labels.shape != (cells,):
            raise PPGError(
                f"noisy has shape {labels.shape}, but {len(signal) / fs:g} s make {cells} cells. "
                f"Pass one label per {CELL_S} s, counting a partial last cell."
            )
        if not np.isfinite(start_s):
            raise PPGError(f"start_s is {start_s}. Pass a time in seconds.")
        super().__init__(
            title=title,
            # Standardized first, or float32 would lose a small pulse on a large offset.
            _samples=annotations.standardize(signal).astype("<f4").tobytes(),
            _noisy=labels.tobytes(),
            _fs=float(fs),
            _start_s=float(start_s),
        )
        self._signal = signal
        self._path = Path(path).absolute()  # a later cell may change the working directory
        self.reload()
        self.on_msg(self._on_button)

    @property
    def corrections(self) -> list[Correction]:
        """The corrections on screen, saved or not, oldest first."""
        return [Correction(**mark) for mark in self._marks]

    def save(self) -> None:
        """Write the corrections. On failure, keep them and put the reason in `problem`."""
        try:
            loaded = [Correction(**mark) for mark in self._saved]
            annotations.write_corrections(
                self._path, self.corrections, self._signal, self._fs, loaded
            )
        except annotations.ChangedOnDisk:
            self.problem = (
                f"Not saved; your marks are still here. {self._path} changed on disk since it was "
                "loaded. Press Reload to put your new marks on top of it, then save."
            )
        except (PPGError, OSError) as error:
            self.problem = f"Not saved; your marks are still here. {error}"
        else:
            self._saved, self.problem = list(self._marks), ""

    def reload(self) -> None:
        """Read the file again, and keep the unsaved marks on top of its corrections."""
        try:
            on_disk = self._read()
        except PPGError as error:
            self.problem = f"Earlier corrections were not loaded. {error}"
            return
        shared = 0
        for mark, saved in zip(self._marks, self._saved, strict=False):
            if mark != saved:
                break
            shared += 1
        # If the file is gone, the marks on screen are the only copy left.
        kept = self._marks[shared:] if self._path.exists() else self._marks
        with self.hold_sync():
            self._marks, self._saved, self.problem = on_disk + kept, on_disk, ""

    def _read(self) -> list[dict[str, Any]]:
        return [asdict(c) for c in annotations.read_corrections(self._path, self._signal, self._fs)]

    def _on_button(self, _widget: object, message: dict[str, Any], _buffers: object) -> None:
        # The message carries the marks because it can overtake a throttled update of them.
        self._marks = message["marks"]
        {"save": self.save, "reload": self.reload}[message["action"]]()
        self.send({"answered": message["action"]})
