"""Finding and checking the files of a dataset. Only the main process of a run does this."""

import glob
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.config.datasets import Dataset, detector_of
from fhough.errors import InputError
from fhough.inputs.caches import is_cache, read_cache
from fhough.inputs.ffts import windows
from fhough.inputs.ffts.headers import check_first_fft, headers
from fhough.inputs.identity import identified
from fhough.inputs.lists.curves import read_asd
from fhough.inputs.lists.lines import read_lines
from fhough.inputs.lists.segments import read_segments
from fhough.inputs.strain.flags import Quality
from fhough.inputs.strain.opened import NoStrainError
from fhough.inputs.strain.usable import calibrated_range, usable_range
from fhough.inputs.survey import InputFile, Survey
from fhough.inputs.text import Notes, counted
from fhough.physics.detectors import DETECTORS
from fhough.plan.model import Data, Interval
from fhough.sfdb.segments import duration, intersection, union

_ALL_TIME = 1e10
_MOST_WITHOUT_STRAIN = 100  # files, before the first that has some


class NoFilesError(InputError):
    """A pattern matches nothing."""


def find_files(key: str, patterns: Sequence[str]) -> list[str]:
    """The absolute paths that match each pattern. A file's own name is never taken for one."""
    found: list[str] = []
    for pattern in patterns:
        given = Path(pattern).expanduser()
        matches = [given] if given.is_file() else map(Path, glob.glob(str(given), recursive=True))  # noqa: PTH207
        paths = sorted(path.absolute() for path in matches)
        if broken := [str(path) for path in paths if not path.exists()]:
            raise InputError(
                f"{key}: {counted(len(broken), 'link')} to nothing: {', '.join(broken[:10])}; "
                "restore the files, or remove the links"
            )
        files = sorted(str(path) for path in paths if path.is_file())
        if not files:
            raise NoFilesError(
                f"{key}: {pattern!r} matches no file; give a path or glob that is absolute, or "
                "relative to the working folder"
            )
        found += files
    return list(dict.fromkeys(found))


def with_caches_read(
    paths: Sequence[str], detector: str = "", notes: Notes | None = None
) -> list[str]:
    """The paths, with each cache replaced by the files that it lists."""
    listed = (read_cache(path, detector, notes) if is_cache(path) else [path] for path in paths)
    return list(dict.fromkeys(itertools.chain.from_iterable(listed)))


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Put the config key before the errors of the files that it names."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _pairs(array: Floats) -> tuple[Interval, ...]:
    return tuple((low, high) for low, high in array.tolist())


def _wanted_times(key: str, settings: Dataset, detector: str, notes: Notes) -> Floats:
    wanted = np.array([[settings.start or -_ALL_TIME, settings.end or _ALL_TIME]])
    if settings.segments:
        paths = find_files(f"{key}.segments", settings.segments)
        with blaming(f"{key}.segments"):
            listed = [read_segments(path, detector, notes) for path in paths]
        wanted = intersection(wanted, np.concatenate(listed))
        if not len(wanted):
            raise InputError(f"{key}.segments: none lies between `start` and `end`; correct them")
    return wanted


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


def _within_times(key: str, data: Data, wanted: Floats, files: list[InputFile]) -> Data:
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


def _note_flags(data: Data) -> None:
    for names, count in Counter(file.quality for file in data.files).items():
        flags = f"requiring {' and '.join(names)}" if names else "no flags"
        data.notes.read.append(f"quality: {flags} in {counted(count, 'file')}")


def _with_files(key: str, data: Data, paths: Sequence[str], known: Sequence[InputFile]) -> Data:
    settings = data.settings
    with blaming(f"{key}.files"):
        paths = with_caches_read(paths, data.detector, data.notes)
        files = survey_files(
            paths, settings.format, data.detector, settings.channel, settings.quality, data.notes
        )
    data = _within_times(key, data, np.array(data.segments), files)
    with blaming(f"{key}.files"):
        data = replace(data, files=tuple(identified(data.files, known)))
    if settings.format != "strain":
        _check_windows(key, data)
        with blaming(f"{key}.files"):
            check_first_fft(data.files[0].path, settings.format)
        return data
    _note_flags(data)
    if settings.channel and not any(file.channel for file in data.files):
        data.notes.warnings.append("`channel` is not used, for GWOSC's HDF5 and text have none")
    with blaming(f"{key}.files"):
        return replace(data, usable=usable_range(data.files, settings.channel, settings.quality))


def resolve_dataset(
    name: str, settings: Dataset, known: Sequence[InputFile] = (), *, allow_missing: bool
) -> Data:
    """Read a dataset's lists and its files' headers. `known` are the files of an earlier plan.

    With `allow_missing`, files that are not there yet are only noted, if the times are given.
    """
    key, detector, notes = f"datasets.{name}", detector_of(name, settings), Notes()
    wanted = _wanted_times(key, settings, detector, notes)
    times = _pairs(wanted), duration(wanted)
    data = Data(name, settings, detector, (), "", *times, ((0, 1e5),), (), (), notes=notes)
    if DETECTORS[detector].is_bar and not settings.detector:  # O1 is also a run
        notes.warnings.append(f"{detector} is a resonant bar; set `detector` if that is not meant")
    if settings.noise is not None:
        data = replace(data, asd=((0.0, settings.noise),))
    elif settings.asd is not None:
        paths = find_files(f"{key}.asd", [settings.asd])
        if len(paths) > 1:
            raise InputError(f"{key}.asd: matches {', '.join(paths[:10])}; name one of them")
        with blaming(f"{key}.asd"):
            curve = _pairs(read_asd(paths[0], notes))
        data = replace(data, asd=curve, coverage=((curve[0][0], curve[-1][0]),))
    else:
        try:
            paths = find_files(f"{key}.files", settings.files)
        except NoFilesError as error:
            if not allow_missing or np.abs(wanted).max() == _ALL_TIME:
                raise
            low, high = calibrated_range(detector)
            usable = (low, min(high, data.coverage[0][1])) if settings.format == "strain" else None
            data = replace(data, missing=str(error), usable=usable)
        else:
            data = _with_files(key, data, paths, known)
    paths = find_files(f"{key}.lines", settings.lines)
    with blaming(f"{key}.lines"):
        lines = [read_lines(path, data.interval[0], notes) for path in paths]
    return replace(data, lines=_pairs(np.unique(np.concatenate(lines), axis=0))) if lines else data
