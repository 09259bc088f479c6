"""Which files fhough wrote, so that it replaces or deletes no others.

Each file's size and checksum are noted in a small file of their own, since jobs on many machines
cannot safely add to one list. Whatever has no note, or differs from it, is the user's.
"""

import contextlib
import hashlib
import itertools
import os
import shutil
import time
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from fhough.errors import InputError
from fhough.terminal import log

HIDDEN = ".fhough"
"""The folder, within an output, of what only fhough reads."""

_QUICKLY_READ = 2**22  # bytes


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _absolute(path: str | Path) -> Path:
    return Path(os.path.normpath(Path(path).absolute()))  # keeps links: sfdb/ may be one


def numbered(name: str) -> Iterator[str]:
    """Names to try in turn: `name`, `name.2`, and so on."""
    return itertools.chain([name], (f"{name}.{number}" for number in itertools.count(2)))


class Ledger:
    """That of the files in and below a folder."""

    def __init__(self, folder: str | Path) -> None:
        self.folder, self.aside = _absolute(folder), Path(folder, "set-aside")

    def covers(self, path: str | Path) -> bool:
        """Whether a file is within the folder."""
        return _absolute(path).is_relative_to(self.folder)

    def _note(self, path: Path) -> Path:
        name = _absolute(path).relative_to(self.folder)
        return self.folder / HIDDEN / "written" / f"{name}.sha256"

    def enter(self, path: Path, content: Path) -> None:
        """Make way for the file `content` to become `path`, and note it as fhough's."""
        checksum = _checksum(content)
        if not (self.wrote(path) or (path.is_file() and _checksum(path) == checksum)):
            self.set_aside(path)
        self._note(path).parent.mkdir(parents=True, exist_ok=True)
        self._note(path).write_text(f"{content.stat().st_size} {checksum}\n")

    def wrote(self, path: Path, *, untouched: bool = False) -> bool:
        """Whether a file is as fhough wrote it.

        One that is `untouched`, by its time, needs no note, and is not read if it is large.
        """
        with contextlib.suppress(OSError, ValueError):
            if path.is_symlink():
                return False
            if not self._note(path).exists():
                return untouched
            size, checksum = self._note(path).read_text().split()
            if int(size) == path.stat().st_size:
                return (untouched and int(size) > _QUICKLY_READ) or checksum == _checksum(path)
        return False

    def set_aside(self, path: Path) -> None:
        """Move a file, if there is one, to where nothing replaces it."""
        if not (path.is_symlink() or path.is_file()):
            return
        name, days = _absolute(path).relative_to(self.folder), numbered(time.strftime("%F"))
        place = next(p for p in (self.aside / day / name for day in days) if not os.path.lexists(p))
        try:
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, place)
        except OSError as error:
            raise InputError(
                f"{path}: may be yours, and cannot be moved to {place}: {error.strerror}"
            ) from error
        log.info(f"{path}: is edited, or not known to be fhough's; moved to {place}")

    def discard(self, path: Path) -> None:
        """Delete a file of fhough's, or set aside another of that name."""
        if not self.wrote(path):
            return self.set_aside(path)
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot be deleted: {error.strerror}") from error


_protected: ContextVar[tuple[Ledger, ...] | None] = ContextVar("protected", default=None)


@contextlib.contextmanager
def protecting(*outputs: str) -> Iterator[None]:
    """Keep ledgers of all that is written: one for each of `outputs`, and one for any other folder.

    Jobs and commands do. The Python interface writes just what it is told to.
    """
    token = _protected.set((*(_protected.get() or ()), *map(Ledger, outputs)))
    try:
        yield
    finally:
        _protected.reset(token)


def ledger_of(path: Path) -> Ledger | None:
    """The one that a file belongs in, if any is kept."""
    if (ledgers := _protected.get()) is None:
        return None
    covering = [each for each in ledgers if each.covers(path)]
    return max(covering, key=lambda each: each.folder, default=Ledger(path.parent))
