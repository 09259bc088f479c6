"""Finding and checking the files of a dataset. Only the main process of a run does this."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.config.datasets import Dataset, detector_of
from fhough.config.schema import Config
from fhough.errors import InputError, UnreachableError
from fhough.inputs.ffts import windows
from fhough.inputs.ffts.headers import check_first_fft, headers
from fhough.inputs.identity import identified
from fhough.inputs.lists.curves import read_asd
from fhough.inputs.lists.lines import read_lines
from fhough.inputs.lists.segments import read_segments
from fhough.inputs.remote.addresses import file_name, is_address
from fhough.inputs.strain.flags import Quality
from fhough.inputs.strain.opened import NoStrainError
from fhough.inputs.strain.usable import usable_range, usual_range
from fhough.inputs.survey import InputFile, Survey
from fhough.inputs.text import Notes, counted
from fhough.physics.detectors import DETECTORS
from fhough.plan.model import STRETCH, Data, Interval
from fhough.plan.resolve.files import NoFilesError, blaming, find_files, with_caches_read
from fhough.plan.resolve.remote import Remote, named_rate
from fhough.sfdb.segments import duration, intersection, union

_ALL_TIME = 1e10
_MOST_WITHOUT_STRAIN = 100  # files, before the first that has some


def _pairs(array: Floats) -> tuple[Interval, ...]:
    return tuple((low, high) for low, high in array.tolist())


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
    return _in_order(files, form)


def _in_order(files: Iterable[InputFile], form: str) -> list[InputFile]:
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


def _within_times(key: str, data: Data, wanted: Floats, files: list[InputFile]) -> Data:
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
        segments=_pairs(intersection(wanted, np.array([[held[0, 0], held[-1, 1]]]))),
        live=share * duration(held),
        coverage=_pairs(coverage) or data.coverage,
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
    local = (file for file in data.files if not is_address(file.path))
    for names, count in Counter(file.quality for file in local).items():
        flags = f"requiring {' and '.join(names)}" if names else "no flags"
        data.notes.read.append(f"quality: {flags} in {counted(count, 'file')}")


def _converted_and_gone(output: str, data: Data, old: Data | None) -> dict[str, InputFile]:
    """The strain of an earlier plan that its owner has deleted since its SFDB was made."""
    if not (
        old and data.settings.is_strain and set(old.settings.files) <= set(data.settings.files)
    ):
        return {}
    made = {path.stem for path in Path(output, "sfdb", data.name).glob("block*/*.h5")}
    return {
        file.path: file
        for file in old.files
        if not (is_address(file.path) or Path(file.path).exists())
        if made & {str(int(time) // STRETCH * STRETCH) for time in (file.start, file.end - 1)}
    }


def _not_skipped(paths: Sequence[str], data: Data) -> list[str]:
    names = set(map(file_name, data.settings.skip))
    kept = [path for path in paths if file_name(path) not in names]
    if names:
        data.notes.read.append(f"{counted(len(paths) - len(kept), 'file')} skipped, as gaps")
    return kept


def _usable(data: Data, old: Data | None, gone: Collection[str]) -> Interval:
    """Fetched strain is not measured, and nor is strain that is gone."""
    local = [file for file in data.files if not is_address(file.path)]
    if gone and old and old.usable:
        return old.usable
    if local:
        return usable_range(local, data.settings.channel, data.settings.quality)
    return usual_range(data.detector, named_rate(data.files[0].name) or math.inf)


def _with_strain(
    data: Data, paths: Sequence[str], gone: dict[str, InputFile], remote: Remote, old: Data | None
) -> Data:
    key, settings, wanted = f"datasets.{data.name}", data.settings, np.array(data.segments)
    with blaming(key if settings.format == "gwosc" else f"{key}.files"):
        listed = with_caches_read(paths, data.detector, data.notes, gone)
        kept = _not_skipped([*listed, *gone], data)
        files = remote.surveyed(list(filter(is_address, kept)), data.detector, wanted)
        if local := [path for path in kept if not (is_address(path) or path in gone)]:
            options = data.detector, settings.channel, settings.quality, data.notes
            files += survey_files(local, "strain", *options)
        held = union(np.array([(file.start, file.end) for file in files]))
        absent = [gone[path] for path in kept if path in gone]
        absent = [f for f in absent if not len(intersection(held, np.array([[f.start, f.end]])))]
        if not (files := _in_order(files + absent, "strain")):
            raise InputError("none is left within `start`, `end`, `segments` and `skip`")
    data = _within_times(key, data, wanted, files)
    _note_flags(data)
    if absent:
        data.notes.read.append(f"{counted(len(absent), 'file')} gone since the SFDB was made")
    if settings.channel and not any(file.channel or is_address(file.path) for file in data.files):
        data.notes.warnings.append("`channel` is not used, for GWOSC's HDF5 and text have none")
    public = settings.format == "gwosc" or any("OSC_" in file.name for file in data.files)
    with blaming(f"{key}.files"):
        files = identified(data.files, old.files if old else ())
        usable = _usable(data, old, [file.path for file in absent])
    return replace(data, files=tuple(files), usable=usable, from_gwosc=public)


def _with_ffts(data: Data, paths: Sequence[str], old: Data | None) -> Data:
    key, form = f"datasets.{data.name}", data.settings.format
    with blaming(f"{key}.files"):
        paths = with_caches_read(paths, data.detector, data.notes)
        if address := next(filter(is_address, paths), None):
            raise InputError(f"{address}: only strain is fetched; fetch it, and give its path")
        files = survey_files(paths, form, data.detector, None, (), data.notes)
    data = _within_times(key, data, np.array(data.segments), files)
    _check_windows(key, data)
    with blaming(f"{key}.files"):
        check_first_fft(data.files[0].path, form)
        return replace(data, files=tuple(identified(data.files, old.files if old else ())))


def _with_sfdb(data: Data, old: Data | None) -> Data:
    from fhough.plan.resolve import stored_sfdb  # too heavy for a job's Snakefile

    key = f"datasets.{data.name}"
    found = stored_sfdb.stored_files(f"{key}.files", data.settings.files)
    ours = stored_sfdb.of_dataset(f"{key}.files", found, data.name, data.detector)
    wanted = intersection(np.array(data.segments), np.array([stored_sfdb.interval_of(ours)]))
    held = _within_times(key, data, wanted, [each.file for each in ours])
    live: Counter[tuple[float, ...]] = Counter()
    for file in held.files:
        live[file.low, file.high] += round(file.live)
    if not all(each.weighted for each in ours):
        data.notes.warnings.append("that SFDB has no weights in time, so bursts cost more depth")
    return replace(
        held,
        files=tuple(identified(held.files, old.files if old else ())),
        segments=_pairs(wanted),
        live=min(max(live.values()), duration(wanted)),
        usable=stored_sfdb.usable_of(ours),
        from_gwosc=any(each.settings.get("from_gwosc") for each in ours),
    )


def _with_files(config: Config, data: Data, remote: Remote, old: Data | None) -> Data:
    key, settings = f"datasets.{data.name}", data.settings
    if settings.format == "sfdb":
        return _with_sfdb(data, old)
    if settings.format == "gwosc":
        with blaming(key):
            paths, good, read = remote.gwosc(settings, data.detector, config.search.frequency[1])
        data.notes.read.extend(read)
        wanted = intersection(np.array(data.segments), good)
        return _with_strain(replace(data, segments=_pairs(wanted)), paths, {}, remote, old)
    gone = _converted_and_gone(config.output, data, old)
    paths = find_files(f"{key}.files", settings.files, gone)
    if settings.is_strain:
        return _with_strain(data, paths, gone, remote, old)
    return _with_ffts(data, paths, old)


def resolve_dataset(config: Config, name: str, old: Data | None, *, allow_missing: bool) -> Data:
    """Read a dataset's lists and its files' headers. `old` is the same in an earlier plan.

    With `allow_missing`, files that cannot be had yet are only noted, if the times are given.
    """
    settings, remote = config.datasets[name], Remote(config.output)
    key, detector, notes = f"datasets.{name}", detector_of(name, settings), Notes()
    wanted = _wanted_times(key, settings, detector, remote, notes)
    times = _pairs(wanted), duration(wanted)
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
            curve = _pairs(read_asd(paths[0], notes))
        data = replace(data, asd=curve, coverage=((curve[0][0], curve[-1][0]),))
    else:
        try:
            data = _with_files(config, data, remote, old)
        except (NoFilesError, UnreachableError) as error:
            if not allow_missing or np.abs(wanted).max() == _ALL_TIME or settings.format == "sfdb":
                raise
            usable = usual_range(detector, 2e5) if settings.is_strain else None
            data = replace(data, missing=str(error), usable=usable)
    paths = remote.text_files(f"{key}.lines", settings.lines)
    with blaming(f"{key}.lines"):
        lines = [read_lines(path, data.interval[0], notes) for path in paths]
    return replace(data, lines=_pairs(np.unique(np.concatenate(lines), axis=0))) if lines else data
