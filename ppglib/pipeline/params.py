"""What params.yaml may hold. The values and their explanations are in that file alone."""

import difflib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from ruamel.yaml import YAML, YAMLError

from ppglib.errors import PPGError

STUDIES = ("demo", "paper")
Share = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]


class ParameterError(PPGError):
    """A wrong parameter. Where it was noticed is of no interest, so Jupyter shows only this."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


def _orthogonal(name: str) -> str:
    # Not dmey, which only approximates an orthogonal wavelet: its transform does not invert.
    orders = {"db": range(1, 39), "sym": range(2, 21), "coif": range(1, 18)}
    if name not in ["haar", *(f"{family}{n}" for family in orders for n in orders[family])]:
        raise ValueError("it should be haar, db1 to db38, sym2 to sym20, or coif1 to coif17")
    return name


def _span(value: Any) -> Any:
    """To YAML, `(1300, 1600)` is text."""
    pair = (
        re.fullmatch(r"\(? *([\d.]+) *, *([\d.]+) *\)?", value) if isinstance(value, str) else None
    )
    return [float(end) for end in pair.groups()] if pair else value


class Section(BaseModel):
    """The parameters of one stage: the two at the top of the file, and its own."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)
    study: Literal["demo", "paper"]
    seed: int = Field(ge=0, lt=2**32)


class Cohorts(Section):
    people: int = Field(ge=4, le=99)


class Annotate(Section):
    threshold: Share
    noisy_share: Share
    shortest_span_s: float = Field(ge=1, le=15)
    artifact_ratio: float = Field(ge=0, le=10)


class Preprocess(Section):
    validation_share: float = Field(gt=0, le=0.3)
    test_share: float = Field(gt=0, le=0.5)
    lag_margin: float = Field(ge=0, le=0.5)


class Learned(Section):
    batch_size: int = Field(ge=2, le=4096)
    learning_rate: float = Field(gt=0, le=1)


class Dae(Learned):
    bottleneck: int = Field(ge=1, le=1024)
    sweep: list[Annotated[int, Field(ge=1, le=1024)]]
    steps: Count
    conv_width: Count
    conv_steps: Count
    seeds: int = Field(ge=1, le=10)


class Gan(Learned):
    width: int = Field(ge=2)
    dropout: float = Field(ge=0, lt=1)
    adversarial_weight: float = Field(ge=0)
    doubt: Positive
    steps: Count
    seeds: int = Field(ge=1, le=10)
    lstm_steps: Count
    segments: int = Field(ge=10)


class TauTraining(Learned):
    weight_decay: float = Field(ge=0, le=1)
    cycles: Count
    narrow: bool
    tau_steps: Count
    lite_steps: Count
    cnn_steps: Count
    rate_steps: Count
    cardiogan_steps: Count
    ablation_steps: Count
    ablation_seeds: Count
    seeds: Count
    rate_factors: list[Positive] = Field(min_length=1)
    trial_share: float = Field(gt=0, le=1)


class Tau(Section):
    window_s: int = Field(ge=8, le=30, multiple_of=2)
    short_window_s: int = Field(ge=8, le=30, multiple_of=2)
    hrv_window_s: float = Field(ge=60)


class Peaks(Section):
    alpha: Positive
    beta: Positive
    gamma: Positive
    delta: Positive
    reference_s: float = Field(ge=5)
    block_cycles: int = Field(ge=1)
    coefficients: Count
    harmonics: Count
    width_hz: Positive
    wavelet_family: Annotated[str, AfterValidator(_orthogonal)]
    wavelet_level: int = Field(ge=1, le=8)
    wavelet_cap: Positive
    wavelet_shrink: Positive
    votes: int = Field(ge=1, le=5)
    mixtures: int = Field(ge=10)


class Stress(Section):
    window_s: float = Field(ge=30, le=300)
    step_s: float = Field(ge=5, le=300)
    interval_limit_ms: float = Field(ge=50)
    forest_depth: Count
    neighbours: int = Field(ge=1, le=25)
    trees: int = Field(ge=2)


class ShortWindows(Section):
    window_s: float = Field(ge=30, le=120)
    step_s: float = Field(ge=5, le=300)


class Kannan(Learned):
    dropout: float = Field(ge=0, lt=1)
    training_windows: int = Field(ge=200)
    table_stride: int = Field(ge=1, le=8)
    trees: Count
    resnext_width: Count
    autoencoder_steps: Count
    cnn_steps: int = Field(ge=16)


class Movement(ShortWindows):
    interval_limit_ms: float = Field(ge=50)
    caliper: Positive
    rest_s: float = Field(ge=30, le=400)
    trees: int = Field(ge=2)


class TrackerTraining(Learned):
    weight_decay: float = Field(ge=0, le=1)
    spoiling: float = Field(ge=0, le=1)
    width: int = Field(ge=4)
    steps: Count
    simulated_minutes: Count
    repeat: int = Field(ge=0)
    seeds: Count
    trials: int = Field(ge=20)


class Tracker(Section):
    trusted: Share
    drift_bpm: Positive
    noise_minutes: int = Field(ge=1, le=60)


class TrackerStress(ShortWindows):
    rest_s: float = Field(ge=30, le=400)
    caliper: Positive


class Recording(Section):
    path: str
    fs: float = Field(ge=0)
    column: str
    denoiser: str
    detector: str
    rest: Annotated[
        Annotated[list[Annotated[float, Field(ge=0)]], Field(max_length=2)] | str,
        BeforeValidator(_span),
    ]
    events: str
    view_start_s: float = Field(ge=0)


class Findings(Section):
    tolerance: float = Field(ge=0, lt=1)
    second_set: Literal["BAMI", "SPC 2015", "WESAD, stress", "MAUS", "BIDMC", "CapnoBase"]


SECTIONS: dict[str, type[Section]] = {
    "cohorts": Cohorts,
    "annotate": Annotate,
    "preprocess": Preprocess,
    "dae": Dae,
    "gan": Gan,
    "tau_training": TauTraining,
    "tau": Tau,
    "peaks": Peaks,
    "stress": Stress,
    "davies": ShortWindows,
    "kannan": Kannan,
    "movement": Movement,
    "tracker_training": TrackerTraining,
    "tracker": Tracker,
    "tracker_stress": TrackerStress,
    "chain": Section,
    "recording": Recording,
    "your_method": Section,
    "findings": Findings,
}
NOTEBOOKS = {
    "01_annotate": "annotate",
    "02_preprocess": "preprocess",
    "03_dae": "dae",
    "04_gan_reconstruction": "gan",
    "05a_tau_training": "tau_training",
    "05_tau_peaks": "tau",
    "06_fourier_wavelet_peaks": "peaks",
    "07_stress_loso": "stress",
    "07b_stress_davies": "davies",
    "07c_stress_kannan": "kannan",
    "07d_stress_or_movement": "movement",
    "08a_tracker_training": "tracker_training",
    "08_phase_tracker": "tracker",
    "08b_tracker_stress": "tracker_stress",
    "08c_chain": "chain",
    "09_your_recording": "recording",
    "09b_your_method": "your_method",
    "10_findings": "findings",
}
TRAINING = (
    "03_dae",
    "04_gan_reconstruction",
    "05a_tau_training",
    "07c_stress_kannan",
    "08a_tracker_training",
)


def stage_named(word: str) -> str:
    """The stage that has this name, or whose notebook has this number: "6", "06" or "07b"."""
    name = Path(word).name.removesuffix(".ipynb").partition("@")[0].lower()
    for stage in ("cohorts", *NOTEBOOKS, "site"):
        if name == stage or name.lstrip("0") == stage.partition("_")[0].lstrip("0"):
            return stage
    raise PPGError(f"There is no stage {word}. Choose from: {', '.join(NOTEBOOKS)}.")


def read(root: Path) -> dict[str, Any]:
    """The content of params.yaml, not yet checked."""
    try:
        content = YAML(typ="safe").load((root / "params.yaml").read_bytes())
    except YAMLError as error:
        raise ParameterError(f"params.yaml is not valid YAML: {error}") from None
    return dict(_mapping(content, "params.yaml"))


def section(content: Mapping[str, Any], name: str, changes: Mapping[str, Any]) -> Any:
    """One stage's checked parameters: the shared ones, then its study's, then `changes`."""
    top = {key: changes.get(key, content.get(key)) for key in Section.model_fields}
    study = _checked(Section, top, {}).study
    for_study = _mapping(content.get(study), study).get(name)
    values: dict[str, Any] = {}
    places = {}
    for place, part in ((name, content.get(name)), (f"{study}.{name}", for_study)):
        for key, value in _mapping(part, place).items():
            if key in top:
                raise ParameterError(f"{place}.{key} belongs at the top of params.yaml.")
            values[key], places[key] = value, f"{place}.{key}"
    model = Section if (name, study) == ("cohorts", "paper") else SECTIONS[name]
    places = {key: f"{name}.{key}" for key in model.model_fields if key not in top} | places
    places = {key: place for key, place in places.items() if key not in changes}
    return _checked(model, {**top, **values, **{k: _plain(v) for k, v in changes.items()}}, places)


def check(content: Mapping[str, Any]) -> None:
    """Raise PPGError for the first thing that is wrong anywhere in the file, for either study."""
    _known(content, [*Section.model_fields, *SECTIONS, *STUDIES], {})
    _checked(Section, {key: content.get(key) for key in Section.model_fields}, {})
    for study in STUDIES:
        budgets = _mapping(content.get(study), study)
        _known(budgets, SECTIONS, {key: f"{study}.{key}" for key in budgets})
        for name in SECTIONS:
            section(content, name, {"study": study})


def _plain(value: Any) -> Any:
    """A value from a notebook's cell as YAML would give it: no tuple, and nothing of NumPy's."""
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, tuple | list | range):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _mapping(value: Any, place: str) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise ParameterError(f"{place} should hold lines of `name: value`, but it is {value!r}.")
    return value or {}


def _known(names: Iterable[str], allowed: Iterable[str], places: Mapping[str, str]) -> None:
    allowed = list(allowed)
    for name in names:
        if name not in allowed:
            close = difflib.get_close_matches(str(name), allowed, 1)
            hint = f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(allowed)}."
            raise ParameterError(f"There is no parameter {places.get(name, name)}. {hint}")


def _checked(model: type[Section], values: dict[str, Any], places: Mapping[str, str]) -> Section:
    _known(values, model.model_fields, places)
    try:
        return model(**values)
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0])
        name, reason = places.get(key, key), problem["msg"].removeprefix("Value error, ")
        if values.get(key) is None:
            raise ParameterError(f"The parameter {name} is missing from params.yaml.") from None
        reason = reason.replace("Input should", "it should")
        raise ParameterError(f"The parameter {name} is {values[key]!r}, but {reason}.") from None
