"""What a classifier of whole segments reads, to compare the labeller with."""

import numpy as np
import pandas as pd
from scipy import signal, stats

from ppglib.entropy import approximate_entropy, shannon_entropy
from ppglib.signals.series import z_score


def wang_features(segments: np.ndarray) -> pd.DataFrame:
    """The five features of Wang 2022, 5.2.3, for segments given one to a row."""
    segments = z_score(segments)
    power = signal.periodogram(segments)[1] + 1e-30
    return pd.DataFrame(
        {
            "spectral entropy": stats.entropy(power, base=2, axis=-1) / np.log2(power.shape[-1]),
            "Shannon entropy": [shannon_entropy(row, bins=16) for row in segments],
            "approximate entropy": [approximate_entropy(row) for row in segments],
            "kurtosis": (segments**4).mean(axis=-1),
            "skewness": (segments**3).mean(axis=-1),
        }
    )
