"""Opening a strain file of any format."""

from collections.abc import Sequence
from pathlib import Path

from fhough.inputs.strain.frames import open_frames
from fhough.inputs.strain.hdf5 import open_hdf5
from fhough.inputs.strain.opened import StrainFile, named_errors, require_no_flags
from fhough.inputs.strain.text import open_text


def open_strain(
    path: str, channel: str | None = None, detector: str | None = None, quality: Sequence[str] = ()
) -> StrainFile:
    """Without `channel`, one is found by its `detector`. Times that fail `quality` are gaps."""
    with named_errors(path):
        with Path(path).open("rb") as stream:
            head = stream.read(5)
        if head.startswith(b"\x89HDF"):
            return open_hdf5(path, channel, detector, quality)
        frames = head == b"IGWD\0"
        file = open_frames(path, channel, detector) if frames else open_text(path)
    require_no_flags(path, quality, "frames" if frames else "text files")
    return file
