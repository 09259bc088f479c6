"""The errors that a user can mend."""

import re


class InputError(ValueError):
    """A config or file is unusable. The message names the key or file, the cause and the remedy."""


class TooLargeError(InputError):
    """A sound search that is too large to be cut into jobs. Its cost can still be told."""


class MissingError(InputError):
    """A product is not there. A shared disk may only be late with it."""


class UnreadableError(InputError):
    """The system failed to read a file, which may well be sound."""

    def __init__(self, path: str, cause: str) -> None:
        super().__init__(f"{path}: cannot be read: {cause}; check the disk, and run again")


class UnreachableError(InputError):
    """A server does not answer, for now."""


class DamagedError(InputError):
    """The product at `path` cannot be read."""

    def __init__(self, path: str, cause: str, cure: str = "delete it and run again") -> None:
        super().__init__(
            f"{path}: is truncated, damaged or not a product of fhough ({cause}); {cure}"
        )
        self.path, self.cause = path, cause


def errno_of(error: BaseException) -> int | None:
    """The system's error behind a library's. HDF5 may give it only in the text of a KeyError."""
    if isinstance(error, OSError) and error.errno:
        return error.errno
    found = re.search(r"\berrno = ([1-9]\d*)", str(error))
    return int(found[1]) if found else None
