"""The coarse grid of one band (Sec. VII) and its share of the candidates (Sec. VIII)."""

import functools
import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fhough.arrays import Bools, Floats, Ints
from fhough.config.schema import Grid
from fhough.physics.constants import MAX_DOPPLER
from fhough.physics.parameters import (
    SPIN_AXES,
    Axis,
    frequency_terms,
    independent_spins,
    spin_steps,
)
from fhough.templates import sky as sky_grids

FEWEST_KEPT = 32
"""Candidates of a ranking interval, for the coherent search's second stage."""

_OVERLAP_BINS = 4  # so that a signal on a band's edge is whole, in every dataset, in one band
_INJECTION_BINS, _FINE_SKY, _MOST_INJECTIONS = 50, 100, 50
_SUB_BAND_BINS = (16, 1024)  # room for a second-order candidate; small enough for memory
_PHASE_STEP = 1.8  # rad between detectors, at most, from one ring to the next
_FINEST_RINGS = 1.5  # steps of longitude on the ecliptic
_KEPT_SHARE, _KEPT_PER_HERTZ = 1e-8, (1e3, 1e5)  # of the templates, within these limits
_DEEP_LENGTHS = (4, 16)  # in FFT lengths
_FEWEST_SPANS = 8  # of such a length, in the run
_RESCORED = (0.35, 20)  # at least that share of the candidates, and so many times those kept
_DAILY_LEVER = 0.025  # light seconds of baseline that cost as much as a detector's daily motion
_SLICE_DRIFT = 2.0  # bins in a segment, between a slice's ends; it loses 1.8% on average
_MOST_IN_SLICE = 4096  # spin-downs of a directed search


def even_ranges(edges: list[float], count: int) -> list[tuple[float, float]]:
    """So many ranges, or fewer, each of about as many steps between `edges`."""
    cuts = sorted({k * (len(edges) - 1) // count for k in range(count + 1)})
    return list(itertools.pairwise(edges[k] for k in cuts))


class Slices(NamedTuple):
    """Some of a grid's spin-downs."""

    first: range  # the numbers of slices of first spin-downs
    higher: tuple[range, ...]  # for each higher axis that is searched, the multiples of its step

    @property
    def n_higher(self) -> int:
        """How many combinations of the latter there are."""
        return math.prod(map(len, self.higher))


@dataclass(frozen=True)
class SearchGrid:
    """The templates of one band for one dataset. Frequencies refer to `ref_time`."""

    settings: Grid
    band: tuple[float, float]  # Hz
    t_fft: float  # s, the coherence
    interval: tuple[float, float]  # of the dataset, GPS s
    ref_time: float  # GPS s
    baseline: float = 0.0  # light seconds: the longest between detectors that are summed in phase
    length: int = 1  # of a segment, in stored FFTs; more than 1 are demodulated
    kept: float | None = None  # per Hz, for the second stage, if the user has chosen

    @property
    def t_stored(self) -> float:
        """The length of the stored FFTs, s."""
        return self.t_fft / self.length

    @property
    def resolves_sidebands(self) -> bool:
        """Whether segments are so long that a candidate may be a signal's daily sideband."""
        return self.length > 1

    @functools.cached_property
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

    @functools.cached_property
    def steps(self) -> Floats:
        """Along every axis of the spin (N_SPINS,), searched or not."""
        return spin_steps(self.t_fft, self.t_obs)

    @functools.cached_property
    def balance(self) -> Floats:
        """A step along each higher axis (n, N_SPINS), with the lower spins that best undo it."""
        orders = [axis.order for axis in self.settings.higher]
        inverse = np.linalg.inv(independent_spins(self.mid_time - self.ref_time, self.t_obs))
        return np.asarray((inverse * self.steps).T[orders])

    def _numbers(self, axis: Axis, step: float) -> range:
        """The multiples of an axis's step that cover its range."""
        low, high = (round(value / step) for value in self.settings.ranges[axis])
        # Half a step along a higher axis moves the best template, unless `ref_time` is central.
        above = [k for k, other in enumerate(self.settings.higher) if other.order > axis.order]
        more = round(sum(abs(self.balance[k, axis.order]) for k in above) / 2 / step)
        return range(low - more, high + more + 1)

    @functools.cached_property
    def spindown_numbers(self) -> range:
        """The spin-downs searched, in steps."""
        return self._numbers(SPIN_AXES[1], self.spindown_step)

    @property
    def spindowns(self) -> Floats:
        """The spin-downs searched, Hz/s."""
        return np.asarray(np.multiply(self.spindown_numbers, self.spindown_step))

    @functools.cached_property
    def slices(self) -> Slices:
        """All spin-downs.

        Spin-downs are cut into slices so that those of one can share their demodulation, and so
        that a directed search has something to cut into jobs.
        """
        most = _MOST_IN_SLICE if self.settings.directed else math.inf
        if self.length > 1:
            most = min(most, _SLICE_DRIFT * self.t_obs / self.t_fft)
        higher = (self._numbers(axis, self.steps[axis.order]) for axis in self.settings.higher)
        count = max(math.ceil(len(self.spindown_numbers) / most), 1)
        return Slices(range(count), tuple(higher))

    @property
    def per_slice(self) -> float:
        """How many spin-downs a slice has, on average."""
        return len(self.spindown_numbers) / len(self.slices.first)

    def slice(self, number: int) -> Floats:
        """The spin-downs of one slice, Hz/s."""
        first, end = (round(k * self.per_slice) for k in (number, number + 1))
        return np.asarray(np.multiply(self.spindown_numbers[first:end], self.spindown_step))

    @functools.cached_property
    def n_d(self) -> float:
        """N_D at the top of the band, times the sky's linear over-resolution."""
        return sky_grids.doppler_bins(self.band[1], self.t_fft) * math.sqrt(self.settings.k_sky)

    @property
    def turning(self) -> float:
        """How fast phases within a segment turn with direction, rad per rad."""
        lever = max(self.baseline, _DAILY_LEVER * (self.length > 1))
        return 2 * math.pi * self.band[1] * lever

    @functools.cached_property
    def widest_ring(self) -> float:
        """The largest step in latitude (rad) that those phases allow."""
        if not self.turning:
            return math.inf
        turning = self.turning * math.sqrt(self.settings.k_sky)
        return max(_PHASE_STEP / turning, _FINEST_RINGS / self.n_d)

    @property
    def whole_sky(self) -> int:
        """The number of points in the whole sky; 1 for a directed search, which has no other."""
        return 1 if self.settings.directed else sky_grids.sky_count(self.n_d, self.widest_ring)

    @functools.cached_property
    def sky(self) -> sky_grids.Sky:
        """The sky points searched."""
        return sky_grids.sky_grid(self.n_d, self.settings.sky, self.widest_ring)

    def patch(self, number: int, count: int) -> tuple[sky_grids.Sky, Slices]:
        """One of `count` parts of the search: of its sky, or of a directed one's spin-downs."""
        slices, higher = self.slices
        if not self.settings.directed:
            return sky_grids.patch(self.sky, number, count), self.slices
        first, end = (k * len(slices) // count for k in (number, number + 1))
        return self.sky, Slices(slices[first:end], higher)

    @functools.cached_property
    def overlap(self) -> float:
        """How far the search reaches beyond each edge of the band, Hz."""
        extrapolation = 2 * abs(self.mid_time - self.ref_time) / self.t_obs
        return round(_OVERLAP_BINS * (1 + extrapolation)) / self.t_fft

    def sub_band_count(self, n_sky: float) -> int:
        """n_sb = sqrt(N_c N_f N_sd / N_sky), where N_c is `budget` for each Hz.

        Each slice and higher spin-down has candidates of its own, as a sky point has.
        """
        width = self.band[1] - self.band[0]
        maps = n_sky * len(self.slices.first) * self.slices.n_higher
        count = width * math.sqrt(
            self.settings.budget * self.fine_per_hertz * self.per_slice / maps
        )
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
    def per_sky_point(self) -> float:
        """How many templates a sky point has in 1 Hz."""
        return self.fine_per_hertz * len(self.spindown_numbers) * self.slices.n_higher

    @property
    def templates(self) -> float:
        """How many templates the band has over the whole sky."""
        return (self.band[1] - self.band[0]) * self.per_sky_point * self.whole_sky

    @functools.cached_property
    def sky_share(self) -> float:
        """The share of `whole_sky` that is searched."""
        region = self.settings.sky
        return math.sin(region.radius / 2) ** 2 if region and region.radius else 1.0

    @property
    def kept_per_hertz(self) -> float:
        """How many candidates of the whole sky go on to the coherent search's second stage."""
        if self.kept:
            return self.kept / self.sky_share
        per_hertz = self.per_sky_point * (
            1 if self.settings.directed else 2 * math.pi * self.n_d**2
        )
        return min(max(_KEPT_SHARE * per_hertz, _KEPT_PER_HERTZ[0]), _KEPT_PER_HERTZ[1])

    def kept_in(self, width: float) -> int:
        """The same for the sky searched, in a ranking interval of `width` Hz."""
        width = min(width, self.band[1] - self.band[0])
        return max(round(self.kept_per_hertz * width * self.sky_share), FEWEST_KEPT)

    def deep_lengths(self, span: float) -> list[float]:
        """The coherence times (s) of the second stage's rounds, in a run of `span` s."""
        return [n * self.t_fft for n in _DEEP_LENGTHS if span > _FEWEST_SPANS * n * self.t_fft]

    def rescored_share(self, candidates: float) -> float:
        """Of a band's coherent `candidates`: the best in the maps, which may come to be kept."""
        kept = self.kept_per_hertz * (self.band[1] - self.band[0]) * self.sky_share
        return 1 if self.length > 1 else min(max(_RESCORED[0], _RESCORED[1] * kept / candidates), 1)

    def injections_in(self, parts: int) -> int:
        """How many signals fit in the band without competing, if it is taken in so many parts.

        On a fine sky grid they may share a sub-band, since they all but never share a sky point.
        Only a long run has parts, and its signals are too faint to raise the noise, so each part
        takes as many as a band.
        """
        slots = parts * (self.band[1] - self.band[0]) * self.t_stored / _INJECTION_BINS
        if self.n_d < _FINE_SKY or self.settings.directed:
            slots = min(slots, len(self.sub_band_edges) - 1)
        return int(np.clip(slots // 2, 1, parts * _MOST_INJECTIONS))

    def drift(self, times: Floats) -> tuple[Floats, Floats]:
        """The least and greatest change of frequency (Hz) from `ref_time` to each time."""
        terms = frequency_terms(times - self.ref_time)
        ends = [np.outer(pair, terms[:, axis.order]) for axis, pair in self.settings.ranges.items()]
        return np.min(ends, axis=1).sum(axis=0), np.max(ends, axis=1).sum(axis=0)

    @functools.cached_property
    def reach(self) -> tuple[float, float]:
        """The frequencies (Hz) at which a signal of this band can arrive at the detector."""
        curved = self.settings.higher  # a track may then turn back
        least, greatest = self.drift(
            np.linspace(*self.interval, 65) if curved else np.array(self.interval)
        )
        low, high = self.band[0] + least.min(), self.band[1] + greatest.max()
        return float(low * (1 - MAX_DOPPLER)), float(high * (1 + MAX_DOPPLER))

    @functools.cached_property
    def data_band(self) -> tuple[float, float]:
        """The frequencies (Hz) of the peakmap that the search of this band uses."""
        margin = 2 * self.overlap * self.length + 32 / self.t_stored
        return self.reach[0] - margin, self.reach[1] + margin

    def data_band_of(self, part: tuple[float, float]) -> tuple[float, float]:
        """Those that a part of the band (Hz) uses."""
        return replace(self, band=part).data_band

    @functools.cached_property
    def _cuts(self) -> Floats:
        return np.linspace(*self.band, len(self.sub_band_edges))

    def parts(self, count: int) -> list[tuple[float, float]]:
        """The band cut between its sub-bands into so many ranges (Hz), or fewer."""
        return even_ranges(self._cuts.tolist(), count)

    def touched(self, part: tuple[float, float]) -> Bools:
        """The sub-bands that reach into a part of the band."""
        return np.asarray((self._cuts[1:] > part[0]) & (self._cuts[:-1] < part[1]))

    def covering(self, part: tuple[float, float]) -> tuple[float, float]:
        """The range (Hz) of those."""
        ours = np.flatnonzero(self.touched(part))
        return float(self._cuts[ours[0]]), float(self._cuts[ours[-1] + 1])
