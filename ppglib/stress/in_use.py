"""What a user of a stress model meets: the ranking within one person, and the verdict at 0.5."""

import pandas as pd

from ppglib.errors import PPGError
from ppglib.signals.series import window_starts
from ppglib.stress import transfer
from ppglib.stress.judge import Judge, Rest


def within_people(score: pd.Series, windows: pd.DataFrame) -> pd.Series:
    """Each study's mean of its people's own AUROCs. A person with one class is left out."""
    each = transfer.by_study(score, windows.assign(study=windows["person"]))
    return each.groupby(windows.groupby("person")["study"].first()).mean()


def beside_heart_rate(score: pd.Series, rate: pd.Series, windows: pd.DataFrame) -> pd.DataFrame:
    """For each study, both AUROCs of a probability and of its rival, and the shares above 0.5."""
    called = (score > 0.5).groupby([windows["stress"], windows["study"]]).mean()
    columns = {
        "pooled AUROC": transfer.by_study(score, windows),
        "heart rate's": transfer.by_study(rate, windows),
        "AUROC within people": within_people(score, windows),
        "heart rate's, within": within_people(rate, windows),
        "stress called stress": called[True],
        "calm called stress": called[False],
    }
    return pd.DataFrame(columns).loc[list(windows["study"].unique())]


def verdicts(
    judge: Judge, span_s: tuple[float, float], window_s: float, step_s: float, rest: Rest
) -> dict[str, float]:
    """The percentage of a span's windows that are `answered`, and of those `called` stress.

    A window is cut to the span's length. None is answered if the rest shows too little pulse.
    """
    window_s = min(window_s, span_s[1] - span_s[0])
    start_s = window_starts(*span_s, window_s, step_s)
    try:
        found = judge.windows(start_s, window_s, rest)["probability"].dropna()
    except PPGError:
        found = pd.Series(dtype=float)
    return {"called": 100 * (found > 0.5).mean(), "answered": 100 * len(found) / len(start_s)}
