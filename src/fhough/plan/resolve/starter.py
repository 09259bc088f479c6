"""A first config, filled in from data files or from what GWOSC has."""

import glob
import json
import math
import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from fhough.config.validation import validate
from fhough.errors import InputError
from fhough.inputs.caches import DATA_SUFFIXES
from fhough.inputs.ffts import windows
from fhough.inputs.remote import archive
from fhough.inputs.remote.addresses import is_address
from fhough.inputs.strain.usable import usable_range
from fhough.inputs.survey import InputFile, Survey, guess_format
from fhough.physics.constants import MAX_DOPPLER
from fhough.physics.detectors import DETECTORS
from fhough.physics.timescales import utc_date
from fhough.plan.blocks import frequency_blocks
from fhough.plan.resolve import stored_sfdb
from fhough.plan.resolve.ffts import unstated_overlaps
from fhough.plan.resolve.files import find_files, with_caches_read
from fhough.plan.resolve.surveys import survey_files
from fhough.store.hdf5 import is_product
from fhough.store.product import Product
from fhough.store.sfdb import read_extra

_SPINDOWN = (-1e-9, 1e-10)
_LIMITS = "# limits: {compute: true}  # upper limits by injection"
_LIGO = ("H1", "L1")
_PUBLISHED = {  # by the beginning of a run's name: its lines, and its hardware injections
    "O1": ("gwosc.org/o1speclines", "gwosc.org/o1_inj"),
    "O2": ("gwosc.org/o2speclines", "gwosc.org/o2_inj"),
    "O3": ("dcc.ligo.org/LIGO-T2100200/public", "gwosc.org/O3/o3_inj"),
    "O4": ("dcc.ligo.org/LIGO-T2500212/public", "the run's page at gwosc.org/data"),
}


class _Found(NamedTuple):
    """A dataset to be."""

    detector: str
    form: str
    keys: list[str]  # its lines in the config
    files: list[InputFile]
    name: str = ""  # in the search that it comes from


def _data_files(given: Sequence[str]) -> list[str]:
    found: list[str] = []
    for name in given:
        if Path(name).is_dir():
            inside = [
                str(p.absolute())
                for p in Path(name).rglob("*")
                if p.name.lower().endswith(DATA_SUFFIXES)
            ]
            if not inside:
                raise InputError(f"{name}: holds no file that ends in {', '.join(DATA_SUFFIXES)}")
            found += sorted(inside)
        else:
            found += find_files("FILES", [name])
    return list(dict.fromkeys(found))


def _pattern(paths: list[str]) -> str | list[str]:
    """A glob that matches just these files, or else their names."""
    here = Path.cwd()
    names = [str(Path(p).relative_to(here)) if Path(p).is_relative_to(here) else p for p in paths]
    if len(names) == 1:
        return names[0]
    common = os.path.commonprefix(names)  # noqa: RUF071
    prefix = glob.escape(common.rstrip("0123456789"))
    for middle in ("*", "*/*", "*/*/*"):
        pattern = prefix + middle + Path(names[0]).suffix
        if sorted(glob.glob(pattern)) == sorted(names):  # noqa: PTH207
            return pattern
    return names


def _held(files: Sequence[InputFile], channel: str | None) -> tuple[float, float]:
    if not files[0].t_fft:
        return usable_range(files, channel)
    low, high = min(file.low for file in files), max(file.high for file in files)
    usable = read_extra(Product(files[0].path), "usable") if is_product(files[0].path) else None
    return (low, high) if usable is None else (max(low, usable[0]), min(high, usable[1]))


def _band(
    files: Sequence[Sequence[InputFile]], channel: str | None, span: float
) -> tuple[float, float]:
    """Up to 1 Hz that every dataset covers, near 100 Hz if there is a choice."""
    lows, highs = zip(*(_held(each, channel) for each in files), strict=True)
    low, high = max(lows), min(highs)
    margin = MAX_DOPPLER * high - _SPINDOWN[0] * span + 8 / (files[0][0].t_fft or 8)
    low, high = math.ceil((low + margin) * 100) / 100, math.floor((high - margin) * 100) / 100
    if low >= high:
        raise InputError("the files share no band that is wide enough for the Doppler shift")
    first = max(low, min(100, round(high - 1, 2)))
    return first, min(first + 1, high)


def _head(name: str) -> list[str]:
    return [
        f"output: results/{re.sub(r'[^A-Za-z0-9_.-]', '_', name)}",
        "",
        "datasets:  # two or more detectors tell a signal from an artefact",
    ]


def _of_files(given: Sequence[str], channel: str | None) -> list[_Found]:
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    surveys = {form: Survey(form, channel) for form in ("sft", "sfdb09", "strain")}
    for path in _data_files(given):
        if address := next(filter(is_address, listed := with_caches_read([path])), None):
            raise InputError(f"{address}: is not on disk; give it as `files` of `format: strain`")
        forms = [(guess_format(each), each) for each in listed]
        for kind in {(surveys[form](each).detector, form) for form, each in forms}:
            if kind[0] not in DETECTORS:
                raise InputError(
                    f"{path}: names no known detector; begin the file's name with one, as H1-"
                )
            groups[kind].append(path)
    found = []
    for (detector, form), paths in sorted(groups.items()):
        files = survey_files(with_caches_read(paths, detector), form, detector, channel)
        keys = [f"files: {json.dumps(_pattern(paths), ensure_ascii=False)}"]
        keys += [f"channel: {json.dumps(channel)}"] * bool(channel and files[0].channel)
        if unstated_overlaps(files)[0]:
            keys.append(f"# window: hann  # or rectangular: the SFTs {windows.AMBIGUOUS}")
        found.append(_Found(detector, form, keys, files))
    return found


def _is_sfdb(name: str) -> bool:
    if (path := Path(name)).is_dir():
        return path.name.startswith("block") or bool(stored_sfdb.dataset_folders(path))
    return path.suffix == ".parquet" or (path.suffix == ".h5" and is_product(name))


def _of_sfdbs(given: Sequence[str]) -> list[_Found]:
    """The files of each dataset's first band, in which the config begins."""
    groups: dict[tuple[str, str], list[InputFile]] = defaultdict(list)
    for each in stored_sfdb.stored_files("FILES", given) if given else ():
        groups[each.file.detector, each.dataset].append(each.file)
    keys = [f"files: {json.dumps(given[0] if len(given) == 1 else given, ensure_ascii=False)}"]
    found = []
    for (detector, name), files in sorted(groups.items()):
        nearest = min(files, key=lambda file: max(file.low - 100, 101 - file.high, 0))
        found.append(
            _Found(detector, "sfdb", keys, [f for f in files if f.low == nearest.low], name)
        )
    return found


def starter_config(given: Sequence[str], channel: str | None, name: str) -> str:
    """The text of a config with a dataset for each detector in the files, folders or globs."""
    sfdbs = list(filter(_is_sfdb, given))
    datasets = _of_sfdbs(sfdbs) + _of_files([each for each in given if each not in sfdbs], channel)
    lines, surveyed = _head(name), [each.files for each in datasets]
    for detector, form, keys, files, own in datasets:
        alone = sum(other.detector == detector for other in datasets) == 1
        dates = f"{utc_date(files[0].start)} to {utc_date(files[-1].end)}"
        lines.append(f"  {detector if alone else own or f'{detector}-{form}'}:  # {dates}")
        keys = [*[f"detector: {detector}"] * (not alone), f"format: {form}", *keys]
        keys += [
            "# segments: segments.txt  # use only these times",
            "# lines: lines.txt  # veto these frequencies",
        ]
        lines += [f"    {key}" for key in keys]
    starts, ends = zip(*((files[0].start, files[-1].end) for files in surveyed), strict=True)
    low, high = _band(surveyed, channel, max(ends) - min(starts))
    lines += [
        "",
        "search:",
        f"  frequency: [{low:.10g}, {high:.10g}]  # Hz, at the middle of the data",
    ]
    lines.append("  spindown: [{:g}, {:g}]  # Hz/s".format(*_SPINDOWN))
    shortest = min(end - start for start, end in zip(starts, ends, strict=True))
    usual = next(block.t_fft for block in frequency_blocks("recent") if low < block.high)
    if shortest < 8 * usual and not all(files[0].t_fft for files in surveyed):
        t_fft = 2 ** max(int(math.log2(shortest / 8)), 1)
        lines.append(f"  t_fft: {t_fft}  # s; the data are too short for the usual {usual:g}")
    else:
        lines.append("  # t_fft: 4096  # s; longer FFTs search deeper and cost more")
    # It needs each detector once, and FFTs that can be interlaced anew.
    possible = len({each.detector for each in datasets}) == len(datasets) and all(
        each.files[0].interlaced if each.form == "sfdb" else each.files[0].t_fft % 1 == 0
        for each in datasets
    )
    statistic = (
        "coherent  # the deep search" if possible else "power  # these data rule out `coherent`"
    )
    lines.append(f"  statistic: {statistic}; `peaks` is the paper's method")
    return "\n".join([*lines, "", _LIMITS, ""])


def gwosc_config(given: Mapping[str, str], name: str) -> str:
    """The same for GWOSC's strain of a `run`, or from a `start` to an `end`, or both."""
    dataset = {"format": "gwosc", **given}
    ranges = {"frequency": [100, 101], "spindown": _SPINDOWN}
    try:
        config = validate({"output": "a", "datasets": {"H1": dataset}, "search": ranges})
    except InputError as error:
        raise InputError(
            str(error).replace("datasets.H1.", "--").replace("datasets.H1: ", "")
        ) from None
    ours = config.datasets["H1"]
    runs = archive.runs_of(ours.run, (ours.start or 0, ours.end or math.inf))
    detectors = sorted({detector for run in runs for detector in run.detectors} & set(DETECTORS))
    chosen = [detector for detector in detectors if detector in _LIGO] or detectors
    known_lines, injections = _PUBLISHED.get(
        runs[0].name[:2], ["the run's page at gwosc.org/data"] * 2
    )
    lines = _head(name)
    for detector in detectors:
        keys = [f"{detector}:", *(f"  {key}: {x}" for key, x in dataset.items())]
        keys.append(f"  # lines: {detector}-lines.csv  # a path or an address; see {known_lines}")
        lines += [f"  {'# ' * (detector not in chosen)}{key}" for key in keys]
    lines += [
        "",
        f"# injections: pulsars/*.par  # paths or addresses; see {injections}",
        "",
        "search:",
        "  frequency: [100, 101]  # Hz; another block of frequencies fetches the strain again",
        "  spindown: [{:g}, {:g}]  # Hz/s".format(*_SPINDOWN),
    ]
    return "\n".join([*lines, "", _LIMITS, ""])
