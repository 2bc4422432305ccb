"""An analysis by window and by event, on recordings whose beats are known."""

from datetime import UTC, datetime

from conftest import known_pulse

import ppglib
from ppglib.readers.recording import Recording, event_table

START = datetime(2024, 3, 5, 23, 58, tzinfo=UTC)


def test_what_the_file_told_reaches_the_analysis():
    marks, doubt = [(2.0, 2.0, "tag")], "The time unit is a guess."
    values = known_pulse(seconds=20)[0]
    found = ppglib.analyze(Recording(values, 64, "ppg", (), START, event_table(marks), (doubt,)))
    assert (found.start, found.warnings) == (START, [doubt])
    assert list(found.events.itertuples(index=False)) == marks
    bare = ppglib.analyze(values, 64)
    assert (bare.start, bare.warnings, len(bare.events)) == (None, [], 0)
