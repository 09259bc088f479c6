"""The rungs of a climb: each searches the region that the last one left, and narrows it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtri

from fhough.arrays import Floats
from fhough.followup import thresholds
from fhough.followup.baseband import Baseband, span_of
from fhough.followup.fstatistic import SummedTwoF, atoms_of
from fhough.followup.gaps import long_gaps
from fhough.followup.local_hough import FREQUENCIES, LocalHough
from fhough.followup.region import Metric, Scope, moved, uncertainty
from fhough.followup.rungs import (
    HOUGH_SIDEBANDS,
    MOST_TEMPLATES,
    SIDEBANDS_RESOLVED,
    atom_length,
    further_templates,
)
from fhough.followup.sidebands import SIDEBAND_ATOM, sidebands_of_runs
from fhough.followup.thresholds import LEAST_REGION, MISMATCH
from fhough.physics.constants import SIDEREAL_DAY
from fhough.physics.parameters import N_OFFSETS, SKY
from fhough.physics.signal import direction_of
from fhough.physics.source import Source
from fhough.records.results import Rung

_STARTS = 3  # separate maxima that are polished


def _sure_excess(rung: Rung) -> float:
    """The part of the excess that neither chance nor a wrong noise level could give."""
    deviation = rung.excess / rung.significance
    return rung.excess - 3 * deviation - thresholds.LEVEL_ERROR * deviation**2 / 2


@dataclass(frozen=True)
class Climb:
    """How far a candidate came."""

    rungs: list[Rung]
    sources: list[Source]  # the best template of each rung
    significant: bool  # at some rung, beyond what noise gives in all the trials made
    templates: Sequence[float] = ()  # that the whole band has at the coherence of each rung

    @property
    def passed(self) -> bool:
        """Whether it reached full coherence."""
        return self.rungs[-1].significance >= self.rungs[-1].needed


class Climber:
    """One climb under way."""

    def __init__(self, data: Sequence[Baseband], source: Source, scope: Scope) -> None:
        self._data, self._scope = data, scope
        self._random = np.random.default_rng(0)
        self._origin = min(baseband.times[0] for baseband in data)
        self._span = span_of(data)
        self._gaps = len(long_gaps(np.sort(np.concatenate([each.times for each in data]))))
        self.source = source
        self.climbed: list[tuple[Rung, Source]] = []
        self._significant = False
        # The region where the signal can be: its metric's coherence time, and its mismatch there.
        self._metric: Metric
        self._length: float
        self._radius: float
        self._sidebands = 0  # cycles a day by which the frequency may be off besides

    @property
    def climb(self) -> Climb:
        """The rungs so far."""
        rungs, sources = zip(*self.climbed, strict=True)
        return Climb(list(rungs), list(sources), self._significant)

    def start_at(self, length: float, radius: float, sidebands: int = 0) -> None:
        """Trust the source to within a mismatch of `radius` at this coherence time."""
        two_f = SummedTwoF(
            atoms_of(self._data, self.source, atom_length(length)), self._origin, length
        )
        self._metric = Metric(two_f.phase_metric(), self._scope)
        self._length, self._radius, self._sidebands = length, radius, sidebands

    def _draw(self, metric: Metric, radius: float, n: float, about: Floats | None = None) -> Floats:
        about = np.zeros(N_OFFSETS) if about is None else about
        direction = direction_of(self.source) + about[SKY]
        n = int(np.clip(n, 96, MOST_TEMPLATES))
        return about + metric.draw(direction, radius, n, self._random)

    def local_hough(self, length: float, reach: float, first_ratio: float, trials: float) -> None:
        """Search tracks within `reach` Hz rms of the candidate's."""
        hough = LocalHough(self._data, self.source, self._origin, length)
        metric = self._metric = Metric(hough.track_metric, self._scope)
        radius = (np.pi * reach * length) ** 2 / 3
        # Each template stands for all frequencies, unless the region is wider than the transform.
        flat = hough.without_frequency if reach * length <= FREQUENCIES / 7 else np.asarray
        cells = metric.templates_for(flat(self._draw(metric, radius, 0)), 1.5 * MISMATCH)
        offsets = flat(self._draw(metric, radius, 3 * cells))
        offset, ratio = hough.best(offsets)
        for radius in (1.0, 0.25):
            offset, ratio = hough.best(self._draw(metric, radius, 200, offset))
        self.source = moved(self.source, offset)
        dof = 2 * hough.effective_ffts
        excess = ratio * math.sqrt(2 * dof)
        self._radius = min(2 * LEAST_REGION + thresholds.REGION * uncertainty(excess, dof), 1.0)
        templates = len(offsets) * FREQUENCIES
        chance = self._scope.false_alarm / templates
        beyond_doubt = -ndtri(thresholds.BEYOND_DOUBT * chance / trials)
        needed = float(max(min(thresholds.KEPT_RATIO * first_ratio, beyond_doubt), -ndtri(chance)))
        rung = Rung(
            coherence_time=length,
            segments=hough.n_ffts,
            templates=templates,
            excess=excess,
            significance=ratio,
            needed=needed,
        )
        self.climbed.append((rung, self.source))
        self._significant, self._length = bool(max(ratio, first_ratio) > beyond_doubt), length
        self._sidebands = HOUGH_SIDEBANDS

    def _polish(
        self, two_f: SummedTwoF, metric: Metric, offset: Floats, radius: float, end: float
    ) -> tuple[float, Floats]:
        """Climb by clouds of templates that shrink from `radius` to `end`."""
        for _ in range(60):
            cloud = self._draw(metric, radius, 0, offset)
            excess = two_f.excess(cloud)
            step = metric.mismatch(cloud[np.argmax(excess)] - offset)
            offset = cloud[np.argmax(excess)]
            radius *= 0.3 if step < 0.6 * radius else 0.8
            if radius < end:
                break
        return float(excess.max()), offset

    def _polish_end(self, excess: float, dof: int, length: float) -> float:
        """The mismatch to polish to. At full coherence it must be far within the errors."""
        return 0.02 * uncertainty(excess, dof) if length >= self._span else LEAST_REGION / 30

    def _highest(
        self, two_f: SummedTwoF, metric: Metric, offsets: Floats, excess: Floats
    ) -> tuple[float, Floats]:
        """The best of a few separate maxima among templates, once they are polished."""
        found, least = [], excess.max() / 2
        for _ in range(_STARTS):
            start = offsets[np.argmax(excess)]
            found.append(self._polish(two_f, metric, start, 2 * MISMATCH, 0.02))
            excess[metric.mismatch(offsets - start) < 2 * MISMATCH] = -np.inf
            if excess.max() < least:
                break
        return max(found, key=lambda each: each[0])

    def _summit(
        self, two_f: SummedTwoF, metric: Metric, offset: Floats, end: float
    ) -> tuple[float, Floats]:
        """A maximum polished to the `end`, or its image in the ecliptic if that is higher."""
        found = [self._polish(two_f, metric, offset, 0.03, end)]
        mirror = metric.mirror(direction_of(self.source) + offset[SKY])
        if not self._scope.directed and metric.mismatch(mirror) < 1:
            found.append(self._polish(two_f, metric, offset + mirror, MISMATCH, end))
        return max(found, key=lambda each: each[0])

    def _region_left(self, n: float, about: Floats | None = None, wider: float = 1) -> Floats:
        """Templates where the signal can be; or twice as far, `about` a promising one.

        The turning antenna pattern moves a signal's power by up to two cycles a day, and a short
        segment's F-statistic can move its template as far again.
        """
        again = about is not None
        offsets = self._draw(self._metric, self._radius * wider * (1 + again), n, about)
        if self._length < SIDEBANDS_RESOLVED and (cycles := max(self._sidebands, 4 * again)):
            offsets[1:, 0] += self._random.uniform(-cycles, cycles, len(offsets) - 1) / SIDEREAL_DAY
        return offsets

    def _align_runs(self, length: float, metric: Metric, end: float) -> float:
        """Move to the best of the sidebands that separate runs may be on; its excess.

        The rung before chooses those to polish, since longer segments may depend on a fringe.
        """
        atoms = atoms_of(self._data, self.source, SIDEBAND_ATOM)
        offsets = sidebands_of_runs(atoms, self._scope)
        rough = SummedTwoF(atoms, self._origin, max(self._length, SIDEBANDS_RESOLVED))
        starts = [np.zeros(N_OFFSETS), *offsets[np.argsort(-rough.excess(offsets))[:_STARTS]]]
        two_f = SummedTwoF(atoms, self._origin, length)
        found = (self._polish(two_f, metric, each, MISMATCH, end) for each in starts)
        best, offset = max(found, key=lambda each: each[0])
        self.source = moved(self.source, offset)
        return best

    def coherent(self, length: float, trials: float, lenient: bool) -> None:
        """Search the region left, after so many `trials`, with segments of `length` s.

        A `lenient` rung lets pass what beats the root of those, and leaves the rest to the next.
        """
        atoms = atoms_of(self._data, self.source, atom_length(self._length))
        two_f = SummedTwoF(atoms, self._origin, length)
        metric = Metric(two_f.phase_metric(), self._scope)
        cells = metric.templates_for(self._region_left(0), MISMATCH)
        offsets = self._region_left(3 * cells)
        excess = two_f.excess(offsets)

        dof = 4 * two_f.n_segments
        promising = chdtri(dof, thresholds.PROMISING / len(offsets)) - dof
        if self._sidebands and self._length < SIDEBANDS_RESOLVED and excess.max() > promising:
            # It may be a sideband, whose carrier lies outside the region.
            more = self._region_left(further_templates(3 * cells), offsets[np.argmax(excess)])
            offsets, excess = np.vstack([offsets, more]), np.append(excess, two_f.excess(more))
        chance = self._scope.false_alarm / (trials * len(offsets))
        noise = float(chdtri(dof, chance * (math.sqrt(trials) if lenient else 1))) - dof
        sure = max((_sure_excess(rung) for rung, _ in self.climbed), default=0.0)
        needed = max(noise, thresholds.KEPT_EXCESS * sure - 3 * math.sqrt(2 * dof + 4 * abs(sure)))
        best, offset = float(excess.max()), offsets[np.argmax(excess)]
        if best > needed / 2 or not self.climbed:  # polishing gains less than that
            best, offset = self._highest(two_f, metric, offsets, excess)
            for wider in thresholds.WIDER if self._significant else ():
                if best > sure:
                    break
                # Where little of the weight lies, a track can be beyond what the metric allows.
                more = self._region_left(further_templates(3 * cells), wider=wider)
                other = self._highest(two_f, metric, more, two_f.excess(more))
                best, offset = max((best, offset), other, key=lambda each: each[0])
                offsets = np.vstack([offsets, more])
            best, offset = self._summit(two_f, metric, offset, self._polish_end(best, dof, length))

        self.source, self._metric = moved(self.source, offset), metric
        if self._gaps and best > needed / 2 and length > SIDEBANDS_RESOLVED:
            best = self._align_runs(length, metric, self._polish_end(best, dof, length))
        self._radius = min(LEAST_REGION + thresholds.REGION * uncertainty(best, dof), 1.0)
        deviation = math.sqrt(2 * dof)
        rung = Rung(
            coherence_time=length,
            segments=dof // 4,
            templates=len(offsets),
            excess=best,
            significance=best / deviation,
            needed=needed / deviation,
        )
        self.climbed.append((rung, self.source))
        self._significant |= best > chdtri(dof, thresholds.BEYOND_DOUBT * chance) - dof
        self._length, self._sidebands = length, 4
