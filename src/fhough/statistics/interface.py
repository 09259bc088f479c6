"""What the fast transform sums about one template, from one dataset or from a network."""

from collections.abc import Callable
from typing import NamedTuple

from fhough.arrays import Floats, Ints


class Ballot(NamedTuple):
    """The votes of n FFTs. Frequencies are in fine bins, at the detector.

    `cells(rows, low, high)` gives the uint8 votes of some FFTs, at least from `low` to `high` in
    each, and the frequency at which the first cell of each begins.
    """

    cells: Callable[[slice, Floats, Floats], tuple[Ints, Floats]]
    pitch: int  # fine bins to a cell
    largest: float  # that a vote can be
    mean: Floats  # (n,) of a vote in noise
    doppler: Floats  # (n,) received over emitted frequency
    weights: Floats  # (n,) they add up to 1
    deviation: float  # in noise, of a count with those weights
