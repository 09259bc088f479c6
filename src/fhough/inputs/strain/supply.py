"""Bringing strain files to a job. Those with addresses are fetched, checked and deleted."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from fhough.arrays import Floats
from fhough.errors import InputError, UnreadableError
from fhough.inputs.remote.addresses import is_address
from fhough.inputs.remote.transfer import OversizeError, download
from fhough.inputs.strain.dataset import open_checked
from fhough.inputs.strain.flags import Quality
from fhough.inputs.strain.opened import StrainFile
from fhough.inputs.survey import InputFile
from fhough.terminal import log

T = TypeVar("T")

_TRANSFERS = 4  # of a file that cannot be read
_SPARE = 1.05  # of the size that a file is expected to have


class FileError(InputError):
    """One file of many cannot be had."""

    def __init__(self, file: InputFile, cause: object) -> None:
        super().__init__(cause)
        self.file = file


def _checksum(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


class Supply:
    """Fetches into a `folder` of its own, which never holds over `room` bytes."""

    def __init__(
        self,
        folder: Path,
        room: float,
        connections: int,
        channel: str | None,
        quality: Quality,
        passed: Sequence[str] = (),
    ) -> None:
        """All times that will be read are known to have `passed` some flags."""
        self._passed = set(passed)
        self._folder, self._room, self._connections = folder, room, connections
        self._options = channel, quality
        self._fullest = 0.0  # bytes for each second, of any file so far
        self._confirmed: set[str] = set()  # have come twice alike

    def _place(self, file: InputFile) -> Path:
        return self._folder / file.name if is_address(file.path) else Path(file.path)

    def _free(self) -> float:
        return self._room - sum(path.stat().st_size for path in self._folder.glob("*"))

    def _expected(self, file: InputFile) -> float:
        return _SPARE * (file.end - file.start) * max(self._fullest, file.size / file.live)

    def _download(self, file: InputFile, most: float) -> None:
        try:
            download(file.path, self._place(file), most)
        except OversizeError:
            raise
        except InputError as error:
            raise FileError(file, error) from error
        size = self._place(file).stat().st_size
        self._fullest = max(self._fullest, size / (file.end - file.start))

    def keep_only(self, files: Sequence[InputFile]) -> None:
        """Delete all else that was fetched."""
        for path in set(self._folder.glob("*")) - set(map(self._place, files)):
            path.unlink()

    def fetch(self, files: Sequence[InputFile]) -> InputFile | None:
        """Fetch files in their order while there is room. Returns the first that has none."""
        while lacking := [f for f in files if is_address(f.path) and not self._place(f).exists()]:
            wave, free = lacking[: self._connections], self._free()
            if not (wave := wave[: int(free // max(map(self._expected, wave)))]):
                return lacking[0]
            try:
                with ThreadPoolExecutor(len(wave)) as pool:
                    list(pool.map(self._download, wave, [free / len(wave)] * len(wave)))
            except OversizeError:
                self._fullest = free / len(wave) / min(file.end - file.start for file in wave)
        return None

    def _again(self, file: InputFile, cause: object) -> bool:
        """Fetch a file anew, and tell if it has come as before."""
        log.info(f"{cause}; fetching it again")
        before = _checksum(self._place(file))
        self._place(file).unlink()
        self._download(file, self._free())
        return _checksum(self._place(file)) == before

    def open(self, file: InputFile) -> StrainFile | None:
        """As `open_checked`. A damaged transfer is repeated whenever it shows."""
        if not is_address(file.path):
            if not Path(file.path).exists():
                raise InputError(
                    f"{file.path}: is gone, and is needed again; restore it, or undo the change "
                    "of settings. The SFDB is as it was"
                )
            return open_checked(file, *self._options)
        local = replace(file, path=str(self._place(file)))
        current = functools.cache(lambda: open_checked(local, *self._options))

        def soundly(action: Callable[[], T], is_gap: Callable[[T], bool]) -> T:
            """What looks like a gap counts as one only if it comes twice."""
            for left in reversed(range(_TRANSFERS)):
                try:
                    if not is_gap(result := action()) or file.path in self._confirmed:
                        return result
                    cause = f"{file.name}: lacks some strain"
                except UnreadableError:
                    raise
                except InputError as error:
                    cause = str(error).replace(local.path, file.path)
                    cause = cause.removesuffix("; fetch it again")
                current.cache_clear()
                if left and self._again(file, cause):
                    self._confirmed.add(file.path)
            self._place(file).unlink()
            raise FileError(file, f"{cause}, in each of {_TRANSFERS} transfers")

        def has_gap(samples: Floats) -> bool:
            """HDF5 gives zeros for a chunk that its index has lost. Frames have their checksums."""
            expected = found and found.required and self._passed.issuperset(found.required)
            some, framed = samples[::32], file.name.endswith(".gwf")
            return not framed and bool(not some.all() or (expected and np.isnan(some).any()))

        def read(first: int, end: int) -> Floats:
            def samples() -> Floats:
                if not (found := current()):
                    raise InputError(f"{file.path}: has changed")
                return found.read(first, end)

            return soundly(samples, has_gap)

        found = soundly(current, lambda found: found is None)
        return found and replace(found, read=read)
