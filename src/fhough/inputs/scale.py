"""Whether data are in units of strain. Others would give an h0 that means nothing."""

import numpy as np

from fhough.arrays import Array
from fhough.errors import InputError

_MOST = 1e-12  # any detector's samples lie far below, and so do the bins of its FFTs (s)
_ENOUGH = 1000


def check_scale(path: str, values: Array) -> None:
    """Refuse a file whose samples or bins were scaled or whitened. Gaps say nothing."""
    sizes = np.abs(values.ravel()[:: values.size // _ENOUGH + 1])
    sizes = sizes[sizes > 0]
    if len(sizes) and (usual := float(np.median(sizes))) > _MOST:
        raise InputError(
            f"{path}: is not strain: its values are about {usual:.2g}, where a detector's are near "
            "1e-20; give calibrated data, and undo any whitening or factor such as PyCBC's 2^69"
        )
