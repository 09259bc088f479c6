"""The coarse grid of one band (Sec. VII) and its share of the candidates (Sec. VIII)."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.config.schema import Grid
from fhough.hough import sky as sky_grids
from fhough.physics.constants import MAX_DOPPLER

REFINED_SPINDOWNS = 6
"""The refined spin-down step is the coarse one over this; refinement reaches two coarse steps."""

FEWEST_KEPT = 32
"""Candidates of a ranking interval, for the coherent search's second stage."""

_OVERLAP_BINS = 4  # so that a signal on a band's edge is whole, in every dataset, in one band
_INJECTION_BINS, _FINE_SKY, _MOST_INJECTIONS = 50, 100, 50
_SUB_BAND_BINS = (16, 1024)  # room for a second-order candidate; small enough for memory
_PHASE_STEP = 1.8  # rad between detectors, at most, from one ring to the next
_FINEST_RINGS = 1.5  # steps of longitude on the ecliptic
_KEPT_SHARE, _KEPT_PER_HERTZ = 1e-8, (1e3, 1e5)  # of the templates, within these limits


@dataclass(frozen=True)
class SearchGrid:
    """The templates of one band for one dataset. Frequencies refer to `ref_time`."""

    settings: Grid
    band: tuple[float, float]  # Hz
    t_fft: float  # s
    interval: tuple[float, float]  # of the dataset, GPS s
    ref_time: float  # GPS s
    baseline: float = 0.0  # light seconds: the longest between detectors that are summed in phase

    @property
    def t_obs(self) -> float:
        """The span of the dataset, s."""
        return max(self.interval[1] - self.interval[0], self.t_fft)

    @property
    def mid_time(self) -> float:
        """The middle of the dataset, GPS s, where its frequencies are best known."""
        return (self.interval[0] + self.interval[1]) / 2

    @property
    def fine_per_hertz(self) -> float:
        """Fine bins, K_f to a natural bin, in 1 Hz. Fine bin j is at j / fine_per_hertz."""
        return self.settings.k_f * self.t_fft

    @property
    def spindown_step(self) -> float:
        """One bin over the whole span, Hz/s."""
        return 1 / (self.t_fft * self.t_obs)

    @property
    def spindown_numbers(self) -> range:
        """The multiples of the step that cover the range."""
        low, high = (round(value / self.spindown_step) for value in self.settings.spindown)
        return range(low, high + 1)

    @property
    def spindowns(self) -> Floats:
        """The spin-downs searched, Hz/s."""
        return np.asarray(np.multiply(self.spindown_numbers, self.spindown_step))

    @property
    def n_d(self) -> float:
        """N_D at the top of the band, times the sky's linear over-resolution."""
        return sky_grids.doppler_bins(self.band[1], self.t_fft) * math.sqrt(self.settings.k_sky)

    @property
    def widest_ring(self) -> float:
        """The largest step in latitude (rad) that the phase between detectors allows."""
        if not self.baseline:
            return math.inf
        turning = 2 * math.pi * self.band[1] * self.baseline * math.sqrt(self.settings.k_sky)
        return max(_PHASE_STEP / turning, _FINEST_RINGS / self.n_d)

    @property
    def whole_sky(self) -> int:
        """The number of points in the whole sky."""
        return sky_grids.sky_count(self.n_d, self.widest_ring)

    @functools.cached_property
    def sky(self) -> sky_grids.Sky:
        """The sky points searched."""
        return sky_grids.sky_grid(self.n_d, self.settings.sky, self.widest_ring)

    @property
    def overlap(self) -> float:
        """How far the search reaches beyond each edge of the band, Hz."""
        extrapolation = 2 * abs(self.mid_time - self.ref_time) / self.t_obs
        return round(_OVERLAP_BINS * (1 + extrapolation)) / self.t_fft

    def sub_band_count(self, n_sky: float) -> int:
        """n_sb = sqrt(N_c N_f N_sd / N_sky), where N_c is `budget` for each Hz."""
        width = self.band[1] - self.band[0]
        per_sky_point = self.fine_per_hertz * len(self.spindown_numbers)
        count = width * math.sqrt(self.settings.budget * per_sky_point / n_sky)
        fewest, most = (width * self.t_fft / bins for bins in reversed(_SUB_BAND_BINS))
        return max(round(min(count, most)), math.ceil(fewest), 1)

    @functools.cached_property
    def sub_band_edges(self) -> Ints:
        """The first fine bin of each sub-band, and the end of the last."""
        count = self.sub_band_count(self.whole_sky)
        edges = np.linspace(*self.band, count + 1)
        edges[[0, -1]] += [-self.overlap, self.overlap]
        return np.rint(edges * self.fine_per_hertz).astype(np.int64)

    @property
    def templates(self) -> float:
        """How many templates the band has over the whole sky."""
        fine = (self.band[1] - self.band[0]) * self.fine_per_hertz
        return fine * len(self.spindown_numbers) * self.whole_sky

    @property
    def kept_per_hertz(self) -> float:
        """How many candidates of the whole sky go on to the coherent search's second stage."""
        per_hertz = self.fine_per_hertz * len(self.spindown_numbers) * 2 * math.pi * self.n_d**2
        return min(max(_KEPT_SHARE * per_hertz, _KEPT_PER_HERTZ[0]), _KEPT_PER_HERTZ[1])

    def kept_in(self, width: float) -> int:
        """The same for the sky searched, in a ranking interval of `width` Hz."""
        share = (1 - math.cos(self.settings.sky.radius)) / 2 if self.settings.sky else 1
        width = min(width, self.band[1] - self.band[0])
        return max(round(self.kept_per_hertz * width * share), FEWEST_KEPT)

    @property
    def injections_at_once(self) -> int:
        """How many signals fit in the band without competing, with an empty slot between each two.

        On a fine sky grid they may share a sub-band, since they all but never share a sky point.
        """
        slots = (self.band[1] - self.band[0]) * self.t_fft / _INJECTION_BINS
        if self.n_d < _FINE_SKY:
            slots = min(slots, len(self.sub_band_edges) - 1)
        return int(np.clip(slots // 2, 1, _MOST_INJECTIONS))

    def drift(self, times: Floats) -> tuple[Floats, Floats]:
        """The least and greatest change of frequency (Hz) from `ref_time` to each time."""
        first, second = (value * (times - self.ref_time) for value in self.settings.spindown)
        return np.minimum(first, second), np.maximum(first, second)

    @property
    def reach(self) -> tuple[float, float]:
        """The frequencies (Hz) at which a signal of this band can arrive at the detector."""
        least, greatest = self.drift(np.array(self.interval))
        low, high = self.band[0] + least.min(), self.band[1] + greatest.max()
        return float(low * (1 - MAX_DOPPLER)), float(high * (1 + MAX_DOPPLER))

    @property
    def data_band(self) -> tuple[float, float]:
        """The frequencies (Hz) of the peakmap that the search of this band uses."""
        margin = 2 * self.overlap + 32 / self.t_fft
        return self.reach[0] - margin, self.reach[1] + margin
