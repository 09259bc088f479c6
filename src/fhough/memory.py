"""Giving memory back between the steps of a job, so that its peak is that of one step."""

import contextlib
import ctypes
import gc


def release() -> None:
    """Free what is no longer used."""
    gc.collect()  # compiling a kernel leaves cycles that hold its caller's arrays
    with contextlib.suppress(AttributeError):  # glibc keeps small arrays' pages until it is asked
        ctypes.CDLL(None).malloc_trim(0)


def recycle() -> None:
    """Let large arrays reuse freed memory. Fresh pages cost a job on strain a tenth of its time."""
    with contextlib.suppress(AttributeError):  # glibc's thresholds for trimming and for mapping
        ctypes.CDLL(None).mallopt(-1, 2**28)
        ctypes.CDLL(None).mallopt(-3, 2**25)
