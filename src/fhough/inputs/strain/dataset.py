"""A dataset's strain files as one time series."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError
from fhough.inputs.scale import check_scale
from fhough.inputs.strain.files import open_or_gap
from fhough.inputs.strain.flags import NO_INJECTIONS, Quality
from fhough.inputs.strain.opened import StrainFile
from fhough.inputs.survey import InputFile
from fhough.sfdb.segments import intersection, runs
from fhough.sfdb.strain import Strain


def strain_of(
    files: Sequence[InputFile], wanted: Floats, open_file: Callable[[InputFile], StrainFile | None]
) -> Strain:
    """The strain of surveyed `files` within the `wanted` segments, opened as it is read."""
    rate = round(2 * files[0].high)
    opened: dict[str, StrainFile | None] = {}

    def read(start: int, end: int) -> Floats:
        samples: Floats = np.empty((end - start, rate))
        present = np.zeros(end - start, bool)
        ours = [file for file in files if file.start < end and file.end > start]
        for path in opened.keys() - {file.path for file in ours}:
            del opened[path]
        for file in ours:
            bounds = np.array([[max(start, file.start), min(end, file.end)]])
            for low, high in intersection(wanted, bounds):
                if file.path not in opened:
                    opened[file.path] = open_file(file)
                first, last = int(np.ceil(low)), int(high)  # whole seconds, as quality flags are
                if last > first and (found := opened[file.path]):
                    origin = int(file.start)
                    values = found.read(first - origin, last - origin)
                    present[first - start : last - start] = True
                    if len(values) == samples.size and values.flags.owndata:  # saves a copy
                        samples = values.reshape(samples.shape)
                    else:
                        samples[first - start : last - start] = values.reshape(last - first, rate)
        suspect = np.flatnonzero(present & (samples[:, 0] == 0))
        present[suspect] = samples[suspect].any(axis=1)  # frames mark missing data with zeros
        samples[~present] = np.nan
        return samples.ravel()

    return Strain(files[0].detector, rate, read)


def injected_seconds(file: StrainFile) -> Floats:
    """The times (n, 2), GPS s, that pass its flags and are not marked as free of injections."""
    on = file.quality.passing(file.required) if file.quality else np.ones(file.duration, bool)
    if file.injections and file.flags_injections:
        on &= ~file.injections.passing([NO_INJECTIONS])
    return runs(on) + float(file.start)


def open_checked(file: InputFile, channel: str | None, quality: Quality) -> StrainFile | None:
    """A file that is what its survey says; None if it has no strain. A `high` of 0 is any rate."""
    if not (found := open_or_gap(file.path, channel, file.detector, quality)):
        return None
    for name, actual, expected in (
        ("detector", found.detector, file.detector),
        ("sample rate", found.rate, round(2 * file.high) or found.rate),
        ("start", found.start, int(file.start)),
        ("duration", found.duration, int(file.end - file.start)),
    ):
        if actual != expected:
            raise InputError(
                f"{file.path}: its {name} is {actual}, but its name or the dataset's other files "
                f"say {expected}; rename it or leave it out"
            )
    found.read(found.duration - 1, found.duration)  # a lost line of text shows only at its end

    def read(first: int, end: int) -> Floats:
        check_scale(file.path, values := found.read(first, end))
        return values

    return replace(found, read=read)
