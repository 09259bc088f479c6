"""How far a track stands out from noise and artefacts, as one number that a background can rank.

A line can be as loud as any star, so loudness alone says little. Here every stretch of a dataset
that holds more power than noise counts as that much noisier. A line then adds no more than noise
would, and the quiet stretches, which lack it, outvote it. A star still adds up, from all of them.
A steady line lacks no stretch if the track stays on it, and so is subtracted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, gammaln, logsumexp

from fhough.followup.baseband import Baseband, Samples
from fhough.followup.climber import Climb
from fhough.followup.fstatistic import Atoms, SummedTwoF
from fhough.followup.lines import stays, without_line
from fhough.followup.rungs import atom_length
from fhough.physics.source import Source

_STRETCH = 8  # FFT lengths of data, whose mean power is known to a third
_NOISY = float(chdtri(2 * _STRETCH, 0.01)) / (2 * _STRETCH)  # the mean that 1% have in noise
_EXPLAINED = "its power lies in a line or a few loud stretches"


def surprise(excess: float, segments: int) -> float:
    """Minus the logarithm of the chance that noise has this excess in a sum of 2F over segments."""
    half, k = max(excess / 2 + 2 * segments, 1e-9), np.arange(2 * segments)
    return half - float(logsumexp(k * math.log(half) - gammaln(k + 1)))  # chi2.sf would underflow


def levelled(samples: Samples, t_fft: float) -> Samples:
    """The samples, with the noise of each stretch raised as far as its power demands."""
    origin = samples.times[0]
    ffts = samples.binned(origin, t_fft)
    power, stretch = np.abs(ffts.values) ** 2 / (2 * ffts.weights), np.arange(len(ffts.times))
    stretch //= _STRETCH
    level = np.maximum(np.bincount(stretch, power) / np.bincount(stretch) / _NOISY, 1)
    each = level[stretch[np.unique((samples.times - origin) // t_fft, return_inverse=True)[1]]]
    return Samples(samples.times, samples.values / each, samples.weights / each)


def _cleaned(baseband: Baseband, source: Source) -> Samples:
    samples = levelled(baseband.heterodyned(source), baseband.t_fft)
    return without_line(samples, baseband, source) if stays(baseband, source) else samples


class Evidence(NamedTuple):
    """How a star, noise and artefacts compare on a track. All are logarithms."""

    plain: float  # the `surprise` against Gaussian noise
    robust: float  # against noise with lines and loud stretches
    trials: float

    @property
    def value(self) -> float:
        """The column `evidence`."""
        return self.robust - self.trials

    @property
    def fault(self) -> str:
        """Why artefacts do better: they explain most of it, and leave far less than noise has."""
        return _EXPLAINED * (self.robust < min(self.plain, self.trials) / 2)


def evidence(data: Sequence[Baseband], climbed: Climb) -> Evidence:
    """That of a climb's best rung.

    The trials are all templates of the band at that coherence, however many climbs tried them.
    """
    rung, source, trials = max(
        zip(climbed.rungs, climbed.sources, climbed.templates, strict=True),
        key=lambda each: surprise(each[0].excess, each[0].segments) - math.log(each[2]),
    )
    origin, length = min(each.times[0] for each in data), rung.coherence_time
    parts = [(each.detector, _cleaned(each, source)) for each in data]
    atoms = Atoms.of(source, [(d, each.binned(origin, atom_length(length))) for d, each in parts])
    two_f = SummedTwoF(atoms, origin, length)
    robust = surprise(two_f.own_excess(), two_f.n_segments)
    return Evidence(surprise(rung.excess, rung.segments), robust, math.log(trials))
