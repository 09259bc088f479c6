"""Finding and checking the files of a dataset. Only the main process of a run does this."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fhough.arrays import Floats
from fhough.config.datasets import Dataset, detector_of
from fhough.config.schema import Config
from fhough.errors import InputError, UnreachableError
from fhough.inputs.lists.curves import read_asd
from fhough.inputs.lists.lines import read_lines
from fhough.inputs.lists.segments import read_segments
from fhough.inputs.strain.usable import usual_range
from fhough.inputs.text import Notes
from fhough.physics.detectors import DETECTORS
from fhough.plan.data import Data
from fhough.plan.resolve.ffts import with_ffts
from fhough.plan.resolve.files import NoFilesError, blaming, find_files
from fhough.plan.resolve.remote import Remote
from fhough.plan.resolve.strain import converted_and_gone, with_strain
from fhough.plan.resolve.surveys import pairs
from fhough.sfdb.segments import duration, intersection

_ALL_TIME = 1e10


def _wanted_times(
    key: str, settings: Dataset, detector: str, remote: Remote, notes: Notes
) -> Floats:
    wanted = np.array([[settings.start or -_ALL_TIME, settings.end or _ALL_TIME]])
    if settings.segments:
        paths = remote.text_files(f"{key}.segments", settings.segments)
        with blaming(f"{key}.segments"):
            listed = [read_segments(path, detector, notes) for path in paths]
        wanted = intersection(wanted, np.concatenate(listed))
        if not len(wanted):
            raise InputError(f"{key}.segments: none lies between `start` and `end`; correct them")
    return wanted


def _with_files(config: Config, data: Data, remote: Remote, earlier: Sequence[Data]) -> Data:
    key, settings, old = f"datasets.{data.name}", data.settings, next(iter(earlier), None)
    if settings.format == "sfdb":
        from fhough.plan.resolve.stored_sfdb import with_sfdb  # too heavy for a job's Snakefile

        return with_sfdb(data, old)
    if settings.format == "gwosc":
        with blaming(key):
            listing = remote.gwosc(settings, data.detector, config.search.frequency[1])
        data.notes.read.extend(listing["read"])
        wanted = intersection(np.array(data.segments), np.array(listing["segments"]))
        data = replace(data, segments=pairs(wanted), flags=tuple(listing["flags"]))
        return with_strain(data, listing["addresses"], {}, remote, old)
    gone = converted_and_gone(config.output, data, earlier)
    paths = find_files(f"{key}.files", settings.files, gone)
    if settings.is_strain:
        return with_strain(data, paths, gone, remote, old)
    return with_ffts(data, paths, old)


def resolve_dataset(
    config: Config, name: str, earlier: Sequence[Data], *, allow_missing: bool
) -> Data:
    """Read a dataset's lists and its files' headers. `earlier` plans come latest first.

    With `allow_missing`, files that cannot be had yet are only noted, if the times are given.
    """
    settings, remote = config.datasets[name], Remote(config.output)
    key, detector, notes = f"datasets.{name}", detector_of(name, settings), Notes()
    wanted = _wanted_times(key, settings, detector, remote, notes)
    times = pairs(wanted), duration(wanted)
    data = Data(name, settings, detector, (), "", *times, ((0, 1e5),), (), (), notes=notes)
    if DETECTORS[detector].is_bar and not settings.detector:  # O1 is also a run
        notes.warnings.append(f"{detector} is a resonant bar; set `detector` if that is not meant")
    if settings.noise is not None:
        data = replace(data, asd=((0.0, settings.noise),))
    elif settings.asd is not None:
        paths = remote.text_files(f"{key}.asd", [settings.asd])
        if len(paths) > 1:
            raise InputError(f"{key}.asd: matches {', '.join(paths[:10])}; name one of them")
        with blaming(f"{key}.asd"):
            curve = pairs(read_asd(paths[0], notes))
        data = replace(data, asd=curve, coverage=((curve[0][0], curve[-1][0]),))
    else:
        try:
            data = _with_files(config, data, remote, earlier)
        except (NoFilesError, UnreachableError) as error:
            if not allow_missing or np.abs(wanted).max() == _ALL_TIME or settings.format == "sfdb":
                raise
            usable = usual_range(detector, 2e5) if settings.is_strain else None
            data = replace(data, missing=str(error), usable=usable)
    paths = remote.text_files(f"{key}.lines", settings.lines)
    with blaming(f"{key}.lines"):
        lines = [read_lines(path, data.interval[0], notes) for path in paths]
    return replace(data, lines=pairs(np.unique(np.concatenate(lines), axis=0))) if lines else data
