"""From the rows of a false Earth to the chance that a search without stars gives a row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fhough.arrays import Floats
from fhough.records.results import BOUND, EXTRAPOLATED, Result

_TAIL = 10  # the loudest rows, whose spacing is extrapolated
LEAST_CHANCE = 1e-6
"""No background says anything about rarer events."""


def evidence_of(rows: Sequence[Result]) -> Floats:
    """That of the rows that a survivor is compared with, largest first."""
    return -np.sort([-row.evidence for row in rows if row.contends and row.evidence is not None])


@dataclass(frozen=True)
class Background:
    """What some of a search's bands gave on a false Earth."""

    evidence: Floats  # (n,) by `evidence_of`
    bands: int  # how many they are
    scale: float  # the whole search over them

    @property
    def reach(self) -> float:
        """The evidence that they reach once: their loudest row's, or else Gaussian noise's."""
        return float(np.max(self.evidence, initial=math.log(self.bands)))

    @property
    def _fall(self) -> float:
        """The evidence over which rows become e times rarer: 1 in Gaussian noise, or more.

        It is the slowest that any number of the loudest show, so that one artefact is not diluted.
        """
        floor = math.log(self.bands)
        top = np.append(self.evidence[self.evidence > floor], floor)[: _TAIL + 1]
        return float(max([1, *(top[:k].mean() - top[k] for k in range(1, len(top)))]))

    def expected(self, evidence: float) -> float:
        """How many rows with that much the whole search has without a star, or at most.

        Beyond `reach` the tail is an exponential whose rate is only as sure as `_TAIL` rows make
        it. Averaged over that rate, it is a power law.
        """
        if evidence <= self.reach:
            return self.scale * (int(np.sum(self.evidence >= evidence)) + 1)
        return self.scale * (1 + (evidence - self.reach) / (_TAIL * self._fall)) ** -_TAIL

    def rated(self, row: Result) -> Result:
        """The row with its `false_alarm`, unless it is vetoed as an artefact or a duplicate."""
        if row.evidence is None or not row.contends:
            return row
        chance = -math.expm1(-self.expected(row.evidence))
        kind = EXTRAPOLATED if row.evidence > self.reach and chance > LEAST_CHANCE else BOUND
        return replace(row, false_alarm=max(chance, LEAST_CHANCE), false_alarm_kind=kind)
