"""Finding what another search's SFDB holds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fhough.errors import InputError
from fhough.inputs.identity import identified
from fhough.inputs.survey import InputFile
from fhough.plan.data import Data
from fhough.plan.model import Interval, name_of
from fhough.plan.resolve.files import find_files
from fhough.plan.resolve.surveys import pairs, within_times
from fhough.plan.store import stored_plans
from fhough.sfdb.database import INTERLACED_TUKEY
from fhough.sfdb.segments import duration, intersection
from fhough.store import hdf5, tables
from fhough.store.product import Product
from fhough.store.sfdb import SfdbFiles, read_extra


class Stored(NamedTuple):
    """One file of an SFDB."""

    file: InputFile
    dataset: str  # its name in that search
    settings: dict[str, Any]  # its own, and those of its index
    weighted: bool


def dataset_folders(folder: Path) -> list[Path]:
    """Those with an SFDB in a search's output folder, in its sfdb/, or that one itself."""
    root = folder / "sfdb" if (folder / "sfdb").is_dir() else folder

    def holds_one(each: Path) -> bool:
        own = [*each.glob("block*-*"), *each.glob("[0-9]*-[0-9]*.h5")]
        return any(path.name.startswith("block") or hdf5.is_product(str(path)) for path in own[:1])

    return [each for each in (root, *sorted(root.glob("*/"))) if holds_one(each)]


def _listed(index: Path) -> list[Path]:
    """A block's files. Its folder may hold others, of earlier settings."""
    if not index.exists():
        raise InputError(
            f"{index}: does not exist, so that SFDB is unfinished; finish it with "
            "`fhough run --until sfdb` and its own config"
        )
    return [index.with_suffix("") / f"{each.start}.h5" for each in tables.read_index(index).chunks]


def _spans_in(folder: Path) -> list[Path]:
    """The files of a dataset's spans. If its search says which, none of an earlier plan's."""
    found = sorted(folder.glob("[0-9]*.h5"))
    latest = next(stored_plans(str(folder.parents[1])), None) if found else None
    return [path for path in found if not latest or path.stem in map(name_of, latest.spans)]


def _paths(key: str, given: Sequence[str]) -> list[Path]:
    found: list[Path] = []
    for name in given:
        if not (folder := Path(name).expanduser().absolute()).is_dir():
            paths = [Path(path) for path in find_files(key, [name])]
        elif folder.name.startswith("block"):
            paths = [folder.with_name(f"{folder.name}.parquet")]
        else:
            folders = dataset_folders(folder)
            # A block that is unfinished has no index yet.
            paths = [index for each in folders for index in sorted(each.glob("block*.parquet"))]
            paths += [path for each in folders for path in _spans_in(each)]
        for path in paths:
            is_index = path.suffix == ".parquet" and path.name.startswith("block")
            found += _listed(path) if is_index else [path] * (path.suffix != ".parquet")
    return list(dict.fromkeys(found))


def _stored(path: Path) -> Stored | None:
    """None if it has no FFTs."""
    stamp, sfdb = hdf5.read_stamp(Product(str(path)), "sfdb"), SfdbFiles([path])
    if not len(sfdb):
        return None
    head, status, settings = sfdb.head, path.stat(), stamp["settings"]
    in_block = path.parent.name.startswith("block")
    if in_block and (index := path.parent.with_name(f"{path.parent.name}.parquet")).exists():
        settings |= tables.read_stamp(index)[0]["settings"]
    together = head.tukey == INTERLACED_TUKEY and not np.any(sfdb.start % (head.t_fft / 2))
    start, end = float(sfdb.start[0]), float(sfdb.start[-1] + head.t_fft)
    file = InputFile(
        *(str(path), status.st_size, status.st_mtime_ns, head.detector, start, end),
        *(duration(sfdb.segments), *sfdb.band, head.t_fft),
        interlaced=bool(together),
        windows=(head.tukey,),
        count=len(sfdb),
        changed=status.st_ctime_ns,
    )
    dataset = path.parents[in_block].name
    return Stored(file, dataset, settings, stamp["format_version"] >= 3)


def stored_files(key: str, given: Sequence[str]) -> list[Stored]:
    """Those in some folders, indexes or globs, in time order."""
    found = [each for each in map(_stored, _paths(key, given)) if each]
    if not found:
        raise InputError(
            f"{key}: {', '.join(given)} holds no finished SFDB; give another search's `output`"
        )
    return sorted(found, key=lambda each: (each.file.start, each.file.low, each.file.path))


def _of_dataset(key: str, found: Sequence[Stored], name: str, detector: str) -> list[Stored]:
    """Those of a detector; of the dataset of that name, if the search had several of it."""
    ours = [each for each in found if each.file.detector == detector]
    if not ours:
        held = ", ".join(sorted({each.file.detector for each in found}))
        raise InputError(f"{key}: holds an SFDB of {held}, not of {detector}; set `detector`")
    ours = [each for each in ours if each.dataset == name] or ours
    last: dict[tuple[float, ...], InputFile] = {}
    for file, *_ in ours:
        early = last.get(band := (file.low, file.high, file.t_fft))
        if early and file.start <= early.end - early.t_fft:
            raise InputError(
                f"{key}: {file.path} holds times that {early.path} holds too; give the folder of "
                "one dataset, as sfdb/H1"
            )
        last[band] = file
    return ours


def _interval_of(found: Sequence[Stored]) -> Interval:
    """The GPS times that its own search had, so that the same ranges give the same templates."""
    ends = [each.settings.get("interval") or (each.file.start, each.file.end) for each in found]
    return float(np.min(ends)), float(np.max(ends))


def _usable_of(found: Sequence[Stored]) -> Interval | None:
    """That of the strain (Hz) that it was made from."""
    usable = read_extra(Product(found[0].file.path), "usable")
    return None if usable is None else (float(usable[0]), float(usable[1]))


def with_sfdb(data: Data, old: Data | None) -> Data:
    """The dataset with the files of the SFDB that it names."""
    key = f"datasets.{data.name}"
    found = stored_files(f"{key}.files", data.settings.files)
    ours = _of_dataset(f"{key}.files", found, data.name, data.detector)
    wanted = intersection(np.array(data.segments), np.array([_interval_of(ours)]))
    held = within_times(key, data, wanted, [each.file for each in ours])
    live: Counter[tuple[float, ...]] = Counter()
    for file in held.files:
        live[file.low, file.high] += round(file.live)
    if not all(each.weighted for each in ours):
        data.notes.warnings.append("that SFDB has no weights in time, so bursts cost more depth")
    return replace(
        held,
        files=tuple(identified(held.files, old.files if old else ())),
        segments=pairs(wanted),
        live=min(max(live.values()), duration(wanted)),
        usable=_usable_of(ours),
        from_gwosc=any(each.settings.get("from_gwosc") for each in ours),
    )
