"""What Wang 2022, chapter 6, compares the GAN with, and the controls for that comparison.

Each takes rows at 20 Hz that are noisy from sample `start` on, and leaves the rest as it is.
"""

from collections.abc import Mapping

import numpy as np
import pywt
from scipy import signal
from torch import Tensor, nn
from torch.nn import functional as F

from ppglib.learning.batches import Pool
from ppglib.learning.training import predict
from ppglib.papers.wang.gan import FS
from ppglib.papers.wang.reconstruction import find_beats
from ppglib.signals.series import divide, min_max

HIGHEST_ORDER = 40  # 2 s, which holds a beat at any heart rate
LSTM_SIZE = 250


def repeat_beat(rows: np.ndarray, start: int) -> np.ndarray:
    """The last clean beat again and again, each time as long as the mean of the last eight."""
    result, clock = rows.copy(), np.arange(rows.shape[1])
    for row, beats in zip(result, find_beats(rows[:, :start]), strict=True):
        beats = FS * beats[beats < start / FS - 0.2]  # a peak at the very edge is badly timed
        if len(beats) < 2:
            row[start:] = 0
            continue
        phase = (clock[start:] - beats[-1]) / np.diff(beats[-9:]).mean() % 1
        row[start:] = np.interp(beats[-2] + phase * (beats[-1] - beats[-2]), clock, row)
    return result


def kalman(rows: np.ndarray, start: int) -> np.ndarray:
    """Each sample as an autoregressive model predicts it from all before, noise included (6.1).

    The thesis's errors for this method grow with the noise, so it must see that noise.
    """
    size = rows[:, :start].std(axis=1, keepdims=True)
    predicted = _kalman(divide(rows, size), [_order(row[:start]) for row in rows])[1]
    return np.hstack([rows[:, :start], size * predicted[:, start:]])


def blind_kalman(rows: np.ndarray, start: int) -> np.ndarray:
    """The other interpretation: the clean part's model runs on by itself, and sees no noise."""
    result = rows.copy()
    clean = divide(rows[:, :start], rows[:, :start].std(axis=1, keepdims=True))
    for row, weights in zip(result, _kalman(clean, list(map(_order, clean)))[0], strict=True):
        # An unstable model would explode: its poles are mirrored into the unit circle.
        poles = np.roots([1, *-weights])
        stable = np.poly(poles / np.maximum(np.abs(poles), 1) ** 2).real
        state = signal.lfiltic([1], stable, row[:start][::-1])
        row[start:] = signal.lfilter([1], stable, np.zeros(len(row) - start), zi=state)[0]
    return result


def _order(clean: np.ndarray) -> int:
    scaled = divide(clean, clean.std())
    lagged = np.lib.stride_tricks.sliding_window_view(scaled, HIGHEST_ORDER + 1)
    past, targets = lagged[:, -2::-1], lagged[:, -1]
    # One QR factorisation gives the least-squares residual of every order.
    left = targets @ targets - np.cumsum((np.linalg.qr(past)[0].T @ targets) ** 2)
    aic = len(targets) * np.log(left.clip(min=1e-9)) + 2 * np.arange(1, HIGHEST_ORDER + 1)
    return int(aic.argmin()) + 1


def _kalman(rows: np.ndarray, orders: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's last weights, and each sample as it was predicted just before it was seen.

    The measurement noise is the thesis's 0.2 standard deviations. How fast the weights may drift
    is ours.
    """
    lags = np.arange(max(orders))
    used = lags < np.array(orders)[:, None]  # the other weights start sure of 0, and stay there
    weights, spread = np.zeros(used.shape), used[:, None] * np.eye(len(lags))
    predicted = np.zeros(rows.shape)
    for at in range(HIGHEST_ORDER, rows.shape[1]):
        seen = rows[:, at - 1 - lags]
        predicted[:, at] = (seen * weights).sum(axis=1)
        reach = (spread @ seen[..., None])[..., 0]
        gain = reach / ((seen * reach).sum(axis=1, keepdims=True) + 0.2**2)
        weights += gain * (rows[:, at] - predicted[:, at])[:, None]
        spread -= gain[..., None] * reach[:, None]
        spread[:, lags, lags] += 1e-7 * used
    return weights, predicted


def emd_dwt(rows: np.ndarray, start: int) -> np.ndarray:
    """The first intrinsic mode, then five levels of the Daubechies-4 wavelet (6.2).

    The thesis does not say what is done to the coefficients. We drop the approximation, and
    shrink the details by Donoho's universal threshold.
    """
    import emd  # slow to import

    result = rows.copy()
    for row in result:
        mode = emd.sift.get_next_imf(row[:, None])[0].ravel()
        slow, *details = pywt.wavedec(mode, "db4", level=5)
        limit = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(len(row)))
        kept = [0 * slow, *(pywt.threshold(detail, limit, "soft") for detail in details)]
        row[start:] = pywt.waverec(kept, "db4")[start : len(row)]
    return result


class LSTMAutoencoder(nn.Module):
    """One bidirectional layer of 40 units over 250 min-max scaled samples (6.3)."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm, self.out = nn.LSTM(1, 40, batch_first=True, bidirectional=True), nn.Linear(80, 1)

    def forward(self, rows: Tensor) -> Tensor:
        return 0.5 + self.out(self.lstm(4 * rows[..., None] - 2)[0])[..., 0]

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        return F.mse_loss(self(batch["input"]), batch["clean"]).sqrt()


def lstm_batch(clean: Pool, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Clean windows, each with white, slope and saturation noise by the toss of a coin for each."""
    rows = min_max(clean.draw(count, LSTM_SIZE, FS, rng)["ppg"])
    white, sloped, saturated = rng.random((3, count, 1)) < 0.5
    place = np.arange(LSTM_SIZE) / LSTM_SIZE
    noisy = rows + white * rng.normal(0, 1 / 3, rows.shape)
    noisy += sloped * 4 * place * rng.uniform(-1, 1, (count, 1))
    after = place - rng.random((count, 1))
    stuck = saturated & (after >= 0) & (after < rng.uniform(0, 0.2, (count, 1)))
    return {"input": np.where(stuck, rng.integers(2, size=(count, 1)), noisy), "clean": rows}


def lstm(model: nn.Module, rows: np.ndarray, start: int) -> np.ndarray:
    """The autoencoder on windows laid back from the end, each brought to the clean part's size."""
    result = rows.copy()
    for stop in range(rows.shape[1], start, -LSTM_SIZE):
        made = predict(model, min_max(rows[:, stop - LSTM_SIZE : stop]))
        made = (made - made.mean(axis=1, keepdims=True)) * np.ptp(rows[:, :start], axis=1)[:, None]
        first = max(start, stop - LSTM_SIZE)
        result[:, first:stop] = made[:, first - stop :]
    return result
