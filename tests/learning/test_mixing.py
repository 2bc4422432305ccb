import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppglib import PPGError
from ppglib.datasets import stretches
from ppglib.learning import batches


@given(st.floats(-25, 30), st.integers(0, 200))
def test_a_mixture_has_the_snr_asked_for_and_is_clean_elsewhere(snr_db, start):
    clean, noise = np.random.default_rng(0).normal(size=(2, 3, 300))
    added = batches.mix(clean, 50 * noise[:, :100] + 7, snr_db, start) - clean
    covered = np.s_[:, start : start + 100]
    assert 10 * np.log10(clean[covered].var(axis=1) / added[covered].var(axis=1)) == pytest.approx(
        snr_db
    )
    added[covered] = 0
    assert not added.any()


def test_drawn_pieces_never_span_two_stretches():
    pieces = [stretches.Stretch("d", str(n), "wrist", np.full(n, n)) for n in (5, 12, 30)]
    rows, people = batches.draw(pieces, 50, 10, np.random.default_rng(0))
    assert [f"d/{row.min()}" for row in rows] == [f"d/{row.max()}" for row in rows] == list(people)
    assert set(people) == {"d/12", "d/30"}
    with pytest.raises(PPGError, match="31 samples"):
        batches.draw(pieces, 1, 31, np.random.default_rng(0))
