"""A dataset of strain: on disk, to be fetched, or deleted since its SFDB was made."""

import contextlib
import math
import os
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhough.errors import DamagedError, InputError
from fhough.inputs.identity import identified
from fhough.inputs.remote.addresses import file_name, is_address
from fhough.inputs.strain.usable import usable_range, usual_range
from fhough.inputs.survey import InputFile
from fhough.inputs.text import counted
from fhough.plan.data import Data
from fhough.plan.model import Interval
from fhough.plan.resolve.files import blaming, matches, with_caches_read
from fhough.plan.resolve.remote import Remote, named_rate
from fhough.plan.resolve.surveys import in_order, survey_files, within_times
from fhough.sfdb.segments import intersection, union
from fhough.store.product import Product


def _note_flags(data: Data) -> None:
    local = (file for file in data.files if not is_address(file.path))
    for names, count in Counter(file.quality for file in local).items():
        flags = f"requiring {' and '.join(names)}" if names else "no flags"
        data.notes.read.append(f"quality: {flags} in {counted(count, 'file')}")


def converted_and_gone(output: str, data: Data, earlier: Sequence[Data]) -> dict[str, InputFile]:
    """The strain that is in its SFDB, and has been deleted since. `earlier` plans describe it."""
    patterns = data.settings.files
    gone = {
        file.name: file
        for old in reversed(earlier if data.settings.is_strain else ())
        for file in old.files
        if not (is_address(file.path) or Path(file.path).exists())
        if set(old.settings.files) <= set(patterns) or any(matches(file.path, p) for p in patterns)
    }
    if not gone:
        return {}
    from fhough.store.sfdb import read_extra  # too heavy for a job's Snakefile

    converted: set[str] = set()
    for path in Path(output, "sfdb", data.name).glob("block*/*.h5"):
        with contextlib.suppress(DamagedError):
            names = read_extra(Product(str(path)), "files")
            converted.update(() if names is None else map(os.fsdecode, names))
    return {file.path: file for name, file in gone.items() if name in converted}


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


def with_strain(
    data: Data, paths: Sequence[str], gone: dict[str, InputFile], remote: Remote, old: Data | None
) -> Data:
    """The dataset with the strain at some paths and addresses, and that which is `gone`."""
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
        if not (files := in_order(files + absent, "strain")):
            raise InputError("none is left within `start`, `end`, `segments` and `skip`")
    data = within_times(key, data, wanted, files)
    _note_flags(data)
    if absent:
        data.notes.read.append(f"{counted(len(absent), 'file')} gone since the SFDB was made")
    if settings.channel and not any(file.channel or is_address(file.path) for file in data.files):
        data.notes.warnings.append("`channel` is not used, for GWOSC's HDF5 and text have none")
    public = settings.format == "gwosc" or any("OSC_" in file.name for file in data.files)
    with blaming(f"{key}.files"):
        files = identified(data.files, [*(old.files if old else ()), *absent])
        usable = _usable(data, old, [file.path for file in absent])
    return replace(data, files=tuple(files), usable=usable, from_gwosc=public)
