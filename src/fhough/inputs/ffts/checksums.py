"""The checksums of SFT files, through LALSuite."""

import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fhough.errors import InputError
from fhough.inputs.ffts.headers import Header
from fhough.inputs.quiet import quiet_lal

_CHECKED_BYTES = 64e6  # checksums need the whole file, which a band's job must not read if large


@contextmanager
def _as_lal_wants(path: str, ffts: Sequence[tuple[int, Header]]) -> Iterator[list[str]]:
    """The file, or copies of its SFTs: in order, of one window, under a name that is no pattern."""
    by_window = defaultdict(list)
    for offset, header in sorted(ffts, key=lambda fft: fft[1].start):
        by_window[header.tukey].append((offset, header))
    if list(by_window.values()) == [list(ffts)] and not re.search(r"[][*?;\\]|^list:", path):
        yield [path]
        return
    raw = Path(path).read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        copies = [Path(folder, f"{k}.sft") for k in range(len(by_window))]
        for copy, ours in zip(copies, by_window.values(), strict=True):
            copy.write_bytes(b"".join(raw[offset : offset + head.size] for offset, head in ours))
        yield list(map(os.fspath, copies))


def check_sums(path: str, ffts: Sequence[tuple[int, Header]]) -> None:
    """Refuse a small file if any of its SFTs, each given by its offset and header, is damaged."""
    if Path(path).stat().st_size >= _CHECKED_BYTES:
        return
    import lalpulsar

    with _as_lal_wants(path, ffts) as names, quiet_lal():
        try:
            sound = all(lalpulsar.CheckCRCSFTCatalog(lalpulsar.SFTdataFind(n, None)) for n in names)
        except RuntimeError as error:
            raise InputError(f"{path}: is corrupt (LAL: {error}); fetch it again") from None
    if not sound:
        raise InputError(f"{path}: is corrupt (wrong checksum); fetch it again")
