import numpy as np
import pytest
from conftest import tone

from ppglib.labelling import segment_features


def test_wang_features_of_a_tone_and_of_noise():
    table = segment_features.wang_features(
        np.array([tone(1, 30, 20), np.random.default_rng(0).normal(size=600)])
    )
    assert table["kurtosis"].tolist() == pytest.approx([1.5, 3], rel=0.15)
    assert table["skewness"].tolist() == pytest.approx([0, 0], abs=0.2)
    assert table["spectral entropy"].tolist() == pytest.approx([0, 0.92], abs=0.03)
