"""Finding and checking the files of a dataset. Only the main process of a run does this."""

import glob
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.config.datasets import Dataset, detector_of
from fhough.errors import InputError
from fhough.inputs.ffts.headers import headers
from fhough.inputs.lists.asd import read_asd
from fhough.inputs.lists.lines import read_lines
from fhough.inputs.lists.segments import read_segments
from fhough.inputs.survey import InputFile, survey
from fhough.plan.model import Data, Interval
from fhough.sfdb.segments import duration, intersection, union

_ALL_TIME = 1e10


class NoFilesError(InputError):
    """A pattern matches nothing."""


def find_files(key: str, patterns: Sequence[str]) -> list[str]:
    """The absolute paths that match each pattern. A file's own name is never taken for one."""
    found: list[str] = []
    for pattern in patterns:
        given = Path(pattern).expanduser()
        matches = [given] if given.is_file() else map(Path, glob.glob(str(given), recursive=True))  # noqa: PTH207
        files = sorted(str(path.absolute()) for path in matches if path.is_file())
        if not files:
            raise NoFilesError(
                f"{key}: {pattern!r} matches no file; give a path or glob that is absolute, or "
                "relative to the working folder"
            )
        found += files
    return list(dict.fromkeys(found))


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Put the config key before the errors of the files that it names."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _pairs(array: Floats) -> tuple[Interval, ...]:
    return tuple((low, high) for low, high in array.tolist())


def _wanted_times(key: str, settings: Dataset) -> Floats:
    wanted = np.array([[settings.start or -_ALL_TIME, settings.end or _ALL_TIME]])
    if settings.segments:
        paths = find_files(f"{key}.segments", settings.segments)
        with blaming(f"{key}.segments"):
            wanted = intersection(wanted, np.concatenate([read_segments(path) for path in paths]))
        if not len(wanted):
            raise InputError(f"{key}.segments: none lies between `start` and `end`; correct them")
    return wanted


def survey_files(
    paths: Sequence[str], form: str, detector: str, channel: str | None
) -> list[InputFile]:
    """Describe a dataset's files, in time order, and check that they belong together."""
    first = survey(paths[0], form, channel, detector)
    files = [first, *(survey(path, form, channel, detector, first) for path in paths[1:])]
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
    files.sort(key=lambda file: (file.start, file.low, file.path))
    same_band: dict[Interval, list[InputFile]] = defaultdict(list)
    for file in files:
        same_band[file.low, file.high].append(file)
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


def _with_files(key: str, data: Data, wanted: Floats, files: list[InputFile]) -> Data:
    spans = union(np.array([(file.start, file.end) for file in files]))
    held = intersection(wanted, spans)
    if not len(held):
        raise InputError(
            f"{key}: the files run from GPS {spans[0, 0]:.0f} to {spans[-1, 1]:.0f}, and have no "
            "live time within `start`, `end` and `segments`; correct those"
        )
    # Files that are split by frequency repeat each time.
    live = min(sum({(file.start, file.end): file.live for file in files}.values()), duration(spans))
    half_bin = 0.51 / files[0].t_fft if files[0].t_fft else 0
    coverage = union(np.array([(file.low - half_bin, file.high + half_bin) for file in files]))
    return replace(
        data,
        files=tuple(f for f in files if f.end > held[0, 0] and f.start < held[-1, 1]),
        segments=_pairs(intersection(wanted, np.array([[held[0, 0], held[-1, 1]]]))),
        live=live * duration(held) / duration(spans),
        coverage=_pairs(coverage),
    )


def resolve_dataset(name: str, settings: Dataset, *, allow_missing: bool) -> Data:
    """Read a dataset's lists and its files' headers.

    With `allow_missing`, files that are not there yet are only noted, if the times are given.
    """
    key, detector = f"datasets.{name}", detector_of(name, settings)
    wanted = _wanted_times(key, settings)
    data = Data(
        name, settings, detector, (), "", _pairs(wanted), duration(wanted), ((0, 1e5),), (), ()
    )
    if settings.noise is not None:
        data = replace(data, asd=((0.0, settings.noise),))
    elif settings.asd is not None:
        path = find_files(f"{key}.asd", [settings.asd])[0]
        with blaming(f"{key}.asd"):
            curve = _pairs(read_asd(path))
        data = replace(data, asd=curve, coverage=((curve[0][0], curve[-1][0]),))
    else:
        try:
            paths = find_files(f"{key}.files", settings.files)
        except NoFilesError as error:
            if not allow_missing or np.abs(wanted).max() == _ALL_TIME:
                raise
            data = replace(data, missing=str(error))
        else:
            with blaming(f"{key}.files"):
                files = survey_files(paths, settings.format, detector, settings.channel)
            data = _with_files(key, data, wanted, files)
    paths = find_files(f"{key}.lines", settings.lines)
    with blaming(f"{key}.lines"):
        lines = [read_lines(path, data.interval[0]) for path in paths]
    return replace(data, lines=_pairs(np.unique(np.concatenate(lines), axis=0))) if lines else data
