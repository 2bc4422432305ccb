"""When a recording's own median is no stand-in for a calm rest."""

import numpy as np
import pandas as pd

LONG_ENOUGH_S = 600  # of usable pulse
RAISED = 0.15  # the median heart rate may lie this share above that of the calmest windows
FAST_BPM = 100  # an adult's heart is seldom faster at rest
CAVEAT = (
    "Each window is judged against this recording's own median, so some will look raised even on "
    "a calm day, and stress that lasts for most of the recording will look usual."
)


def doubts(windows: pd.DataFrame, duration_s: float) -> list[str]:
    """What speaks against the median of these evenly spaced windows, with `rate` and `usable`."""
    found, usable_s = [], duration_s * windows["usable"].mean()
    if usable_s < LONG_ENOUGH_S - 1:
        found.append(
            f"The recording shows a usable pulse for {np.floor(usable_s / 6) / 10:g} min, and its "
            f"usual level needs {LONG_ENOUGH_S / 60:g} min. Record for longer, or mark a calm "
            "stretch as the rest."
        )
    calmest, usual = np.exp(windows.loc[windows["usable"], "rate"].quantile([0.05, 0.5]))
    if usual > (1 + RAISED) * calmest:
        found.append(
            f"The recording's usual heart rate, {usual:.0f} bpm, is well above its calmest, "
            f"{calmest:.0f} bpm. If most of it is stress or activity, that will look usual and "
            "score too low. Mark a calm stretch as the rest."
        )
    elif usual > FAST_BPM:
        found.append(
            f"The recording's usual heart rate, {usual:.0f} bpm, is high for a calm adult. If all "
            "of it is stress or activity, that will look usual and score too low."
        )
    return found
