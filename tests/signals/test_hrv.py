import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppglib.signals import hrv


@given(st.floats(35, 200), st.floats(0, 20))
def test_heart_rate_of_a_regular_train_ignores_a_gap(bpm, start_s):
    times = np.arange(0, 60, 60 / bpm)
    beats = hrv.beat_table(times[(times < 22) | (times > 25)], np.array([[22, 25]]))
    rates = hrv.heart_rate(
        beats, np.array([start_s, 22.5, 100]), np.array([start_s + 10, 24.5, 110])
    )
    assert rates[0] == pytest.approx(bpm)
    assert np.isnan(rates[1:]).all()
