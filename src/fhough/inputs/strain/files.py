"""Opening a strain file of any format."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.inputs.strain.flags import Quality, required_flags
from fhough.inputs.strain.frames import open_frames
from fhough.inputs.strain.hdf5 import open_hdf5
from fhough.inputs.strain.opened import NoStrainError, StrainFile, named_errors
from fhough.inputs.strain.text import open_text
from fhough.terminal import log


def open_strain(
    path: str, channel: str | None = None, detector: str | None = None, quality: Quality = ()
) -> StrainFile:
    """Without `channel`, one is found by its `detector`. Times that fail `quality` are gaps."""
    with named_errors(path):
        with Path(path).open("rb") as stream:
            head = stream.read(5)
        if head.startswith(b"\x89HDF"):
            file = open_hdf5(path, channel, detector)
        else:
            file = open_frames(path, channel, detector) if head == b"IGWD\0" else open_text(path)
        required = required_flags(path, file.quality, quality)
        if not (file.quality and required):
            return file
        bad = ~file.quality.passing(required)

    def read(first: int, end: int) -> Floats:
        samples = file.read(first, end)
        samples.reshape(end - first, -1)[bad[first:end]] = np.nan
        return samples

    return replace(file, read=read, required=required)


def open_or_gap(
    path: str, channel: str | None, detector: str, quality: Quality
) -> StrainFile | None:
    """The same for a file of a dataset, which may have no strain."""
    try:
        return open_strain(path, channel, detector, quality)
    except NoStrainError:
        log.warning(f"{path}: has no strain, so its time is a gap")
        return None
