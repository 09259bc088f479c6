"""A dataset of SFTs or SFDB09 files, and its windows."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fhough.errors import InputError
from fhough.inputs.ffts import windows
from fhough.inputs.ffts.headers import check_first_fft
from fhough.inputs.identity import identified
from fhough.inputs.remote.addresses import is_address
from fhough.inputs.survey import InputFile
from fhough.inputs.text import counted
from fhough.plan.data import Data
from fhough.plan.resolve.files import blaming, with_caches_read
from fhough.plan.resolve.surveys import survey_files, within_times


def unstated_overlaps(files: Sequence[InputFile]) -> tuple[int, int]:
    """How many of the SFTs that state no window overlap, and how many there are."""
    unstated = {(file.start, file.end): file for file in files if None in file.windows}
    between = sum(b[0] < a[1] - 1e-3 for a, b in itertools.pairwise(sorted(unstated)))
    within = sum(file.overlapping for file in unstated.values())
    return within + between, sum(file.count for file in unstated.values())


def _check_windows(key: str, data: Data) -> None:
    overlapping, count = unstated_overlaps(data.files)
    given, notes = data.settings.window, data.notes
    if overlapping and not given:
        path = next(file.path for file in data.files if None in file.windows)
        found = f"{overlapping:,} of {counted(count, 'SFT')} {windows.AMBIGUOUS}; {windows.REMEDY}"
        if windows.is_ambiguous(overlapping, count):
            raise InputError(f"{key}.files: {path}: is ambiguous: {found}")
        notes.warnings.append(f"{found}. They are taken as rectangular")
    names = windows.window_names(data.windows)
    if given and not count and windows.differ([*data.windows, data.settings.tukey]):
        notes.warnings.append(f"`window: {given}` is not used, for the SFTs state theirs: {names}")
    if windows.differ(data.windows):
        notes.read.append(f"windows: {names}; each is undone, and the FFTs are made anew")
    else:
        notes.read.append(f"window: {names}" + ", as none is stated" * bool(count and not given))


def with_ffts(data: Data, paths: Sequence[str], old: Data | None) -> Data:
    """The dataset with the SFTs or SFDB09 files at some paths."""
    key, form = f"datasets.{data.name}", data.settings.format
    with blaming(f"{key}.files"):
        paths = with_caches_read(paths, data.detector, data.notes)
        if address := next(filter(is_address, paths), None):
            raise InputError(f"{address}: only strain is fetched; fetch it, and give its path")
        files = survey_files(paths, form, data.detector, None, (), data.notes)
    data = within_times(key, data, np.array(data.segments), files)
    _check_windows(key, data)
    with blaming(f"{key}.files"):
        check_first_fft(data.files[0].path, form)
        return replace(data, files=tuple(identified(data.files, old.files if old else ())))
