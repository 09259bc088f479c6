"""From the paths, globs and caches in a config to files."""

import glob
import itertools
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from fnmatch import fnmatch
from pathlib import Path

from fhough.errors import InputError, UnreachableError
from fhough.inputs.caches import is_cache, read_cache
from fhough.inputs.remote.addresses import is_address
from fhough.inputs.text import Notes, counted


class NoFilesError(InputError):
    """A pattern matches nothing."""


def matches(path: str, pattern: str) -> bool:
    """Whether a glob would have found a file that is gone, from this working folder or another."""
    return fnmatch(path, str(Path("*", Path(pattern).expanduser())).replace("**/", "*"))


def find_files(key: str, patterns: Sequence[str], gone: Collection[str] = ()) -> list[str]:
    """The addresses, and the absolute paths that match each pattern.

    A file's own name is never taken for a pattern. Files that are `gone` are not missed.
    """
    found: list[str] = []
    for pattern in patterns:
        if is_address(pattern):
            found.append(pattern)
            continue
        given = Path(pattern).expanduser()
        listed = [given] if given.is_file() else map(Path, glob.glob(str(given), recursive=True))  # noqa: PTH207
        paths = sorted(path.absolute() for path in listed)
        if broken := [str(path) for path in paths if not (path.exists() or str(path) in gone)]:
            raise InputError(
                f"{key}: {counted(len(broken), 'link')} to nothing: {', '.join(broken[:10])}; "
                "restore the files, or remove the links"
            )
        files = sorted(str(path) for path in paths if path.is_file())
        if not files and not any(matches(path, pattern) for path in gone):
            raise NoFilesError(
                f"{key}: {pattern!r} matches no file; give a path or glob that is absolute, or "
                "relative to the working folder"
            )
        found += files
    return list(dict.fromkeys(found))


def with_caches_read(
    paths: Sequence[str], detector: str = "", notes: Notes | None = None, gone: Collection[str] = ()
) -> list[str]:
    """The paths, with each cache replaced by the files that it lists."""
    listed = (
        read_cache(path, detector, notes, gone) if is_cache(path) else [path] for path in paths
    )
    return [path for path in dict.fromkeys(itertools.chain(*listed)) if path not in gone]


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Put the config key before the errors of the files that it names."""
    try:
        yield
    except InputError as error:
        kind = UnreachableError if isinstance(error, UnreachableError) else InputError
        raise kind(f"{key}: {error}") from None
