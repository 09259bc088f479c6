"""LALSuite without its own error messages."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet_lal() -> Iterator[None]:
    """LAL prints its stack for each exception, even one that is expected or explained."""
    import lal

    level = lal.GetDebugLevel()
    lal.ClobberDebugLevel(0)
    try:
        yield
    finally:
        lal.ClobberDebugLevel(level)
