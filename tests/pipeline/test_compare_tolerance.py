"""Rounding against real change: in cells and tables."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppglib.pipeline.compare import tables, tolerance
from ppglib.pipeline.compare.tolerance import Change

NONE, ROUNDING, REAL = Change


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ("4.2 (3.1 to 5.0)", "4.2 (3.1 to 5.0)", NONE),
        ("4.2 (3.1 to 5.0)", "4.3 (3.1 to 4.9)", ROUNDING),
        ("4.2 (3.1 to 5.0)", "4.2 (3.1 to 5.2)", REAL),
        ("9.9 (3.1 to 15.0)", "10.0 (3.1 to 15.0)", ROUNDING),
        ("84 (79 to 89)", "85 (79 to 89)", ROUNDING),
        ("84 (79 to 89)", "86 (79 to 89)", REAL),
        ("unclear: −0.0 (−0.2 to +0.1)", "unclear: +0.0 (−0.2 to +0.1)", ROUNDING),
        ("unclear: −0.1 (−0.2 to +0.1)", "unclear: +0.1 (−0.2 to +0.1)", REAL),
        ("unclear: +0.3 (−0.0 to +0.6)", "holds: +0.3 (+0.0 to +0.6)", REAL),
        ("30.8, against cnn", "30.9, against cnn", ROUNDING),
        ("30.8, against cnn", "30.8, against lstm", REAL),
        ("4 of 15", "5 of 15", REAL),
        ("sym4", "sym5", REAL),
        ("14.966", "14.967", ROUNDING),
        ("100", "99.95", ROUNDING),
        ("100", "99.8", REAL),
        ("0.5", "0.6", REAL),
        ("0", "3e-05", ROUNDING),
        ("2229671", "2229672", REAL),
        ("8.8057e+05", "8.8058e+05", ROUNDING),
        ("1.5", "", REAL),
        ("1.5", "inf", REAL),
    ],
)
def test_cells(old, new, change):
    assert tolerance.between_cells(old, new) == tolerance.between_cells(new, old) == change


@given(st.floats(-50, 50), st.integers(0, 3))
def test_a_tiny_error_is_never_real_and_three_last_digits_always_are(value, digits):
    def cell(number):
        return f"{number:+.{digits}f} (-99 to 99)".replace("-", "−")

    edge = round(value, digits) + 0.5 * 10**-digits  # where the last digit flips
    assert tolerance.between_cells(cell(edge - 1e-9), cell(edge + 1e-9)) == ROUNDING
    step = max(3 * 10**-digits, 0.06)  # and over 0.1 % of 50
    assert tolerance.between_cells(cell(value), cell(value + step)) == REAL


TABLE = "window,set,error,time (ms)\n10,SPC 2015,1.5,0.2\n10,BAMI,2.5,0.3\n60,BAMI,3.5,0.4\n"


@pytest.mark.parametrize(
    ("old", "new", "changed_rows"),
    [
        ("0.3", "0.9", 0),
        ("\n", "\r\n", 0),
        ("10,SPC 2015,1.5,0.2\n10,BAMI,2.5,0.3", "10,BAMI,2.5,0.3\n10,SPC 2015,1.5,0.2", 0),
        ("2.5", "2.6", 1),
        ("2.5", "", 1),
        ("10,SPC 2015,1.5,0.2\n", "", 1),
        ("10,BAMI", "10,MAUS,9,9\n10,BAMI", 1),
        ("0.4\n", "0.4\n60,BAMI,3.5,0.4\n", 1),
        ("0.4\n", "0.4,extra\n", 1),
        ("error", "loss", 3),
    ],
)
def test_rows_are_matched_by_their_labels(old, new, changed_rows):
    table = tables.compare(TABLE.encode(), TABLE.replace(old, new).encode())
    assert sum(row.change == REAL for row in table.rows) == changed_rows
    assert (table.change == REAL) == bool(changed_rows)
