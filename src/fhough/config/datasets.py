"""The keys of a dataset, and which of them go together."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from fhough.config.simulation import Simulation
from fhough.config.values import End, Gps, Paths, lowered
from fhough.errors import InputError
from fhough.physics.detectors import DETECTORS

DETECTOR_NAMES = tuple(DETECTORS)

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,63}")
_WINDOWS = {"rectangular": 0.0, "hann": 1.0}
_FORMATS_OF_KEY = {
    "files": ("sft", "strain", "sfdb", "sfdb09"),
    "run": ("gwosc",),
    "channel": ("strain",),
    "quality": ("strain", "gwosc"),
    "skip": ("strain", "gwosc"),
    "window": ("sft",),
    **dict.fromkeys(Simulation.model_fields, ("simulated",)),
}

Format = Annotated[
    Literal["sft", "strain", "gwosc", "sfdb", "sfdb09", "simulated"], BeforeValidator(lowered)
]


def _detector(value: str) -> str:
    if value.strip().upper() not in DETECTOR_NAMES:
        raise ValueError(f"is not a known detector; use one of {', '.join(DETECTOR_NAMES)}")
    return value.strip().upper()


def _tapered_share(window: str) -> float:
    if window in _WINDOWS:
        return _WINDOWS[window]
    share = re.fullmatch(r"tukey:((\d+\.?\d*|\.\d+)(e-?\d+)?)", window)
    if not share or float(share[1]) > 1:
        raise ValueError("is not a window; use hann, rectangular, or tukey:0.001 with 0 to 1")
    return float(share[1])


def _window(value: Any) -> str:
    if isinstance(value, dict) and len(value) == 1:  # `{tukey: 0.001}`
        value = "{}:{}".format(*next(iter(value.items())))
    window = "".join(str(value).lower().split())
    _tapered_share(window)
    return window


class Dataset(Simulation):
    """Data of one detector."""

    format: Format
    files: Paths = ()
    run: str | None = None
    skip: Paths = ()
    detector: Annotated[str, AfterValidator(_detector)] | None = None
    start: Gps | None = None
    end: End = None
    channel: str | None = None
    quality: Paths | None = None
    window: Annotated[str, BeforeValidator(_window)] | None = None
    segments: Paths = ()
    lines: Paths = ()

    @property
    def is_strain(self) -> bool:
        """Whether its SFDB is made from a time series, for whole blocks."""
        return self.format in ("strain", "gwosc")

    @property
    def has_span_ffts(self) -> bool:
        """Whether each span makes an SFDB of its own."""
        return not self.is_strain and self.format != "sfdb"

    @property
    def tukey(self) -> float:
        """The tapered share of `window`; 0 without one."""
        return _tapered_share(self.window or "rectangular")


def detector_of(name: str, dataset: Dataset) -> str:
    """The detector of a dataset of a validated config."""
    return dataset.detector or name.upper()


def check_dataset(name: str, dataset: Dataset) -> None:
    """Refuse keys that do not fit together."""
    key = f"datasets.{name}"
    if not _NAME.fullmatch(name):
        raise InputError(f"datasets: {name!r} cannot name a folder; use letters, digits and _.+-")
    if detector_of(name, dataset) not in DETECTOR_NAMES:
        raise InputError(
            f"{key}: {name!r} is not a known detector; "
            f"add `detector:` with one of {', '.join(DETECTOR_NAMES)}"
        )
    for field, formats in _FORMATS_OF_KEY.items():
        value = getattr(dataset, field)
        # Any format has DATA, in that its gaps are left out.
        if dataset.format not in formats and value not in (
            Dataset.model_fields[field].default,
            ("DATA",),
        ):
            raise InputError(
                f"{key}.{field}: {value!r} has no meaning for format {dataset.format}; remove it"
            )
    if dataset.format == "gwosc":
        if not dataset.run and (dataset.start is None or dataset.end is None):
            raise InputError(f"{key}: GWOSC needs a `run` such as O3a, or `start` and `end`")
    elif dataset.format != "simulated":
        if not dataset.files:
            raise InputError(f"{key}.files: is missing; give a glob or a list of files")
    elif (dataset.noise is None) == (dataset.asd is None):
        raise InputError(f"{key}: a simulation needs one of `noise` (an ASD) and `asd` (a file)")
    elif not dataset.segments and (dataset.start is None or dataset.end is None):
        raise InputError(f"{key}: a simulation needs `start` and `end`, or `segments`")
