"""The features and classical models of Kannan et al., on windows of 8 s at 64 Hz."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from imblearn.over_sampling import SMOTE
from imblearn.pipeline import Pipeline, make_pipeline
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.kernel_approximation import RBFSampler
from sklearn.linear_model import SGDClassifier
from sklearn.preprocessing import RobustScaler

from ppglib.signals import filters, heartpy_adapter, peak_finding, series

FS = 64
WINDOW_S, STEP_S = 8, 2
BANDS_HZ = {"ULF": (0.01, 0.04), "LF": (0.04, 0.15), "HF": (0.15, 0.4), "UHF": (0.4, 1.0)}
INTERVAL_FEATURES = ("HR", "HR sd", "NN", "SDNN", "RMSSD", "NN50", "pNN50", *BANDS_HZ, "LF/HF", "P")
HEARTPY_MEASURES = (
    *("bpm", "ibi", "sdnn", "sdsd", "rmssd", "pnn20", "pnn50", "hr_mad"),
    *("sd1", "sd2", "s", "sd1/sd2"),
)
# AUC and accuracy in per cent, from the paper's table 1 and section 4.
PUBLISHED = pd.read_csv(Path(__file__).with_name("table_1.csv"), index_col=["features", "model"])


def cut_windows(values: np.ndarray) -> np.ndarray:
    """The band-passed signal's windows, one to a row."""
    return series.windows(filters.kannan(values, FS), FS, WINDOW_S, STEP_S).astype(np.float32)


def spectra(rows: np.ndarray) -> np.ndarray:
    """Each row's power density inside the band-pass, 0.7 to 3.5 Hz."""
    hz, density = signal.periodogram(rows, FS, "hann")
    return density[:, (hz >= 0.7) & (hz <= 3.5)]


def heartpy_measures(rows: np.ndarray) -> np.ndarray:
    """Each row's `HEARTPY_MEASURES`, HeartPy's defaults but for breathing; NaN where it fails."""
    table = np.full((len(rows), len(HEARTPY_MEASURES)), np.nan)
    for row, numbers in zip(rows, table, strict=True):
        if result := heartpy_adapter.process(row, FS, spectrum=False):
            numbers[:] = [np.ma.filled(result[1].get(k, np.nan), np.nan) for k in HEARTPY_MEASURES]
    return np.where(np.isfinite(table), table, np.nan)


def interval_table(rows: np.ndarray) -> np.ndarray:
    """Each row's `INTERVAL_FEATURES`, by Elgendi's detector; NaN with fewer than four beats."""
    beats = (peak_finding.beat_times(row, FS) for row in rows)
    return np.array([_interval_features(times) for times in beats])


def _interval_features(times: np.ndarray) -> list[float]:
    if len(times) < 4:
        return [np.nan] * len(INTERVAL_FEATURES)
    nn = 1000 * np.diff(times)
    steps, bpm = np.abs(np.diff(nn)), 60_000 / nn
    # 8 s cannot resolve the slower bands. They are here because the paper lists them.
    even = np.interp(np.arange(0, WINDOW_S, 0.25), times[1:], nn)
    hz, power = np.fft.rfftfreq(512, 0.25), np.abs(np.fft.rfft(even - even.mean(), 512)) ** 2
    bands = [power[(hz > low) & (hz <= high)].sum() for low, high in BANDS_HZ.values()]
    spread = [
        nn.mean(),
        nn.std(),
        np.sqrt(np.mean(steps**2)),
        (steps > 50).sum(),
        (steps > 50).mean(),
    ]
    return [bpm.mean(), bpm.std(), *spread, *bands, bands[1] / (bands[2] + 1e-9), sum(bands[:3])]


def oversampled(data: Mapping[str, np.ndarray], seed: int) -> dict[str, np.ndarray]:
    """Windows (`ppg`) and their labels (`stress`), with the rarer class made up by SMOTE."""
    ppg, stress = SMOTE(random_state=seed).fit_resample(data["ppg"], data["stress"])
    return {"ppg": ppg, "stress": stress}


def table_1(seed: int, trees: int) -> dict[tuple[str, str], Pipeline]:
    """The paper's ten rows, by features and model, with the steps that are fitted in a fold.

    The paper does not say which rows had SMOTE, nor which class has the forest's weight of 0.9.
    Its accuracies do: only the models of the intervals say stress often.
    """

    def pipeline(features: str, name: str) -> Pipeline:
        # On the raw signal the paper's rule for stopping takes long, and finds nothing.
        loss, early = "hinge" if "hinge" in name else "log_loss", features == "signal"
        sgd = SGDClassifier(
            loss, max_iter=10_000, tol=1e-4, early_stopping=early, random_state=seed
        )
        forest = RandomForestClassifier(
            trees, max_depth=10, min_samples_split=4, class_weight={0: 0.1, 1: 0.9}
        )
        model = {
            "SGD, RBF": [RBFSampler(gamma=0.2, n_components=50, random_state=seed), sgd],
            "random forest": [forest.set_params(random_state=seed)],
            "LDA": [LinearDiscriminantAnalysis()],
        }.get(name, [sgd])
        imputer = SimpleImputer(strategy="median", keep_empty_features=True)
        smote = [SMOTE(random_state=seed)] if features == "intervals" else []
        return make_pipeline(imputer, RobustScaler(), *smote, *model)

    return {row: pipeline(*row) for row in PUBLISHED.index if row[0] != "none"}
