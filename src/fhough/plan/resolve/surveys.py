"""Describing a dataset's files, and checking that they belong together."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.ffts.headers import headers
from fhough.inputs.strain.flags import Quality
from fhough.inputs.strain.opened import NoStrainError
from fhough.inputs.survey import InputFile, Survey
from fhough.inputs.text import Notes
from fhough.plan.data import Data
from fhough.plan.model import Interval
from fhough.sfdb.segments import duration, intersection, union

_MOST_WITHOUT_STRAIN = 100  # files, before the first that has some


def pairs(array: Floats) -> tuple[Interval, ...]:
    """Intervals (n, 2) as plain data."""
    return tuple((low, high) for low, high in array.tolist())


def _with_data(paths: Sequence[str], survey: Survey, notes: Notes) -> list[InputFile]:
    """A file without strain is a gap. If none has any, the fault is in `channel`."""
    files: list[InputFile] = []
    for count, path in enumerate(paths, start=1):
        try:
            files.append(survey(path))
        except NoStrainError:
            if not files and count == min(len(paths), _MOST_WITHOUT_STRAIN):
                raise
            notes.warnings.append(f"{path}: has no strain, so its time is a gap")
    return files


def survey_files(
    paths: Sequence[str],
    form: str,
    detector: str,
    channel: str | None,
    quality: Quality = (),
    notes: Notes | None = None,
) -> list[InputFile]:
    """Describe a dataset's files, in time order, and check that they belong together."""
    files = _with_data(paths, Survey(form, channel, detector, quality), notes or Notes())
    first = files[0]
    for file in files:
        if file.detector != detector:
            raise InputError(
                f"{file.path}: is from {file.detector}, not {detector}; "
                "correct the glob or set `detector`"
            )
        if file.t_fft != first.t_fft or (form == "strain" and file.high != first.high):
            what = "sample rate" if form == "strain" else f"T_FFT ({file.t_fft:g} s)"
            raise InputError(
                f"{file.path}: its {what} differs from that of {first.path}; give files of one kind"
            )
    return in_order(files, form)


def in_order(files: Iterable[InputFile], form: str) -> list[InputFile]:
    """By time, which none may repeat."""
    files = sorted(files, key=lambda file: (file.start, file.low, file.path))
    same_band: dict[Interval, list[InputFile]] = defaultdict(list)
    for file in files:
        same_band[(0, 0) if form == "strain" else (file.low, file.high)].append(file)
    for early, late in itertools.chain(*map(itertools.pairwise, same_band.values())):
        if late.start < early.end and (form == "strain" or _share_a_time(early, late, form)):
            raise InputError(
                f"{late.path}: holds times that {early.path} holds too; give each time once"
            )
    return files


def _share_a_time(early: InputFile, late: InputFile, form: str) -> bool:
    if late.start > early.end - early.t_fft:  # only their last and first FFTs overlap
        return False
    starts = [{header.start for _, header in headers(file.path, form)} for file in (early, late)]
    return bool(starts[0] & starts[1])


def within_times(key: str, data: Data, wanted: Floats, files: list[InputFile]) -> Data:
    """The dataset with those of its files that lie within the `wanted` times (n, 2)."""
    spans = union(np.array([(file.start, file.end) for file in files]))
    held = intersection(wanted, spans)
    if not len(held):
        raise InputError(
            f"{key}: the files run from GPS {spans[0, 0]:.0f} to {spans[-1, 1]:.0f}, and have no "
            "live time within `start`, `end` and `segments`; correct those"
        )
    # Files that are split by frequency repeat each time.
    live = sum({(file.start, file.end): file.live for file in files}.values())
    share = 1 if data.settings.is_strain else min(live / duration(spans), 1)
    half_bin = 0.51 / files[0].t_fft if files[0].t_fft else 0
    coverage = union(np.array([(file.low - half_bin, file.high + half_bin) for file in files]))
    return replace(
        data,
        files=tuple(f for f in files if f.end > held[0, 0] and f.start < held[-1, 1]),
        segments=pairs(intersection(wanted, np.array([[held[0, 0], held[-1, 1]]]))),
        live=share * duration(held),
        coverage=pairs(coverage) or data.coverage,
    )
