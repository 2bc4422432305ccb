"""What params.yaml may hold. The values and their explanations are in that file alone."""

import difflib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import pywt
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError
from ruamel.yaml import YAML, YAMLError

from ppglib.errors import PPGError

STUDIES = ("demo", "paper")
Share = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1)]


def _orthogonal(name: str) -> str:
    if name not in pywt.wavelist(kind="discrete") or not pywt.Wavelet(name).orthogonal:
        raise ValueError("it should be an orthogonal wavelet, such as sym4, db4, coif2 or haar")
    return name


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
    seeds: int = Field(default=1, ge=1, le=10)


class Gan(Learned):
    width: int = Field(ge=2)
    dropout: float = Field(ge=0, lt=1)
    adversarial_weight: float = Field(ge=0)
    doubt: Positive
    steps: Count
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
    seeds: Count = 1
    rate_factors: list[Positive] = Field(default=[0.25, 1.0, 4.0], min_length=1)
    trial_share: float = Field(default=0.1, gt=0, le=1)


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
    block_cycles: int = Field(15, ge=1)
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
    table_stride: int = Field(4, ge=1, le=8)
    trees: Count
    resnext_width: Count
    autoencoder_steps: Count
    cnn_steps: Count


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
    repeat: int = Field(default=0, ge=0)
    trials: int = Field(default=100, ge=20)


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
    rest: list[Annotated[float, Field(ge=0)]] = Field(max_length=2)
    events: str = ""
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
    "recording": Recording,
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
    "09_your_recording": "recording",
    "10_findings": "findings",
}
TRAINING = (
    "03_dae",
    "04_gan_reconstruction",
    "05a_tau_training",
    "07c_stress_kannan",
    "08a_tracker_training",
)


def find_root() -> Path:
    """The bundle's folder: the nearest one, from here upwards, that holds dvc.yaml."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "dvc.yaml").is_file():
            return folder
    raise PPGError("There is no dvc.yaml here or above. Start inside the bundle's folder.")


def read(root: Path) -> dict[str, Any]:
    """The content of params.yaml, not yet checked."""
    try:
        content = YAML(typ="safe").load((root / "params.yaml").read_bytes())
    except YAMLError as error:
        raise PPGError(f"params.yaml is not valid YAML: {error}") from None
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
                raise PPGError(f"{place}.{key} belongs at the top of params.yaml.")
            values[key], places[key] = value, f"{place}.{key}"
    model = Section if (name, study) == ("cohorts", "paper") else SECTIONS[name]
    places = {key: f"{name}.{key}" for key in model.model_fields if key not in top} | places
    places = {key: place for key, place in places.items() if key not in changes}
    return _checked(model, {**top, **values, **changes}, places)


def check(content: Mapping[str, Any]) -> None:
    """Raise PPGError for the first thing that is wrong anywhere in the file, for either study."""
    _known(content, [*Section.model_fields, *SECTIONS, *STUDIES], {})
    _checked(Section, {key: content.get(key) for key in Section.model_fields}, {})
    for study in STUDIES:
        budgets = _mapping(content.get(study), study)
        _known(budgets, SECTIONS, {key: f"{study}.{key}" for key in budgets})
        for name in SECTIONS:
            section(content, name, {"study": study})


def _mapping(value: Any, place: str) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise PPGError(f"{place} should hold lines of `name: value`, but it is {value!r}.")
    return value or {}


def _known(names: Iterable[str], allowed: Iterable[str], places: Mapping[str, str]) -> None:
    allowed = list(allowed)
    for name in names:
        if name not in allowed:
            close = difflib.get_close_matches(str(name), allowed, 1)
            hint = f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(allowed)}."
            raise PPGError(f"There is no parameter {places.get(name, name)}. {hint}")


def _checked(model: type[Section], values: dict[str, Any], places: Mapping[str, str]) -> Section:
    _known(values, model.model_fields, places)
    try:
        return model(**values)
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0])
        name, reason = places.get(key, key), problem["msg"].removeprefix("Value error, ")
        if values.get(key) is None:
            raise PPGError(f"The parameter {name} is missing from params.yaml.") from None
        reason = reason.replace("Input should", "it should")
        raise PPGError(f"The parameter {name} is {values[key]!r}, but {reason}.") from None
