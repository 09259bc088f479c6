"""What a job writes to its log."""

import errno
import io
import re
import sys
import time

import pytest

from fhough.terminal import log, progress_of


class FullDisk(io.StringIO):
    def write(self, text):
        raise OSError(errno.ENOSPC, "No space left on device")


def test_progress_is_in_plain_dated_lines(capsys):
    progress = progress_of("sums", interval=0.001)
    for done in (0.25, 0.5, 1.2):
        time.sleep(0.002)
        progress(done)
    del progress
    out, err = capsys.readouterr()
    line = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d sums: %d%% done, about [\d:]+ left\n"
    assert re.fullmatch("".join(line % share for share in (25, 50, 100)), err)
    assert out == ""


def test_a_task_that_ends_within_its_interval_writes_nothing(capsys):
    progress_of("sums")(1.0)
    assert capsys.readouterr() == ("", "")


def test_a_log_that_cannot_be_written_raises(monkeypatch):
    progress = progress_of("sums", interval=0.001)
    time.sleep(0.002)
    with monkeypatch.context() as patched:
        patched.setattr(sys, "stderr", FullDisk())
        with pytest.raises(OSError, match="No space"):
            log.info("done")
        with pytest.raises(OSError, match="No space"):
            progress(0.5)
