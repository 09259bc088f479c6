"""The upper limit of one band, from rounds of injections into its own data."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fhough.arrays import Floats, Ints
from fhough.config.schema import Config
from fhough.journal import Journal
from fhough.limits.efficiency import fit_efficiency, population_curve
from fhough.limits.population import draw_sources
from fhough.limits.prediction import Exposure, joint_asd, predict
from fhough.limits.trial import Injectable, Outcome, try_sources
from fhough.peakmap.overview import blind_share
from fhough.peakmap.votes import calibrate
from fhough.physics.source import Source
from fhough.ranking.rivals import Rivals
from fhough.records.bands import (
    FOLLOWED_UP,
    LIMIT,
    NO_DATA,
    TOO_DISTURBED,
    Efficiency,
    Injection,
    Limit,
)
from fhough.statistics.choice import statistic_for
from fhough.statistics.interface import BandData
from fhough.templates.grid import SearchGrid
from fhough.theory import stars

_POPULATION = 4000
_FIRST_GUESS = 6.0  # the expected critical ratio at which half are found
# Quantiles of the injections' expected critical ratios, over that. Most are near the step. But at
# the limit most of a population is far above it, where a signal can be lost in other ways.
_SPREAD = ((0, 0.7, 1), np.log([0.5, 2.2, 12]))


def round_frequencies(
    grid: SearchGrid, most: int, random: np.random.Generator, parts: int = 1
) -> Floats:
    """Random frequencies in every other slot of the band, so that no two compete."""
    width = grid.band[1] - grid.band[0]
    slots = 2 * grid.injections_in(parts)
    chosen = random.permutation(np.arange(random.integers(2), slots, 2))[:most]
    return np.asarray(grid.band[0] + (chosen + random.random(len(chosen))) * width / slots)


def _needs_followup(outcomes: Ints) -> bool:
    """Whether the next round's injections are to be followed up."""
    return bool(Outcome.LOST in outcomes or np.sum(outcomes == Outcome.SURVIVED) < FOLLOWED_UP)


def chances(outcomes: Ints) -> Floats:
    """For each injection, the chance that it ends as a survivor.

    One that was not followed up gets the sample's share, as Jeffreys's prior estimates it.
    """
    survived, lost = (np.sum(outcomes == each) for each in (Outcome.SURVIVED, Outcome.LOST))
    share = (survived + 0.5) / (survived + lost + 1)
    return np.asarray(np.where(outcomes == Outcome.SELECTED, share, outcomes == Outcome.SURVIVED))


class _Round(NamedTuple):
    """Sources that are injected together, before their amplitudes are chosen."""

    sources: list[Source]
    strengths: Floats  # their critical ratios over h0^2
    loudness: Floats  # the ratios that they are to have, over that at which half are found


class Campaign:
    """The injections of a band, which compete with the `rivals` and are made in so many `parts`.

    All that needs the band's own `datasets` is done at once, so that their votes can be freed.
    """

    def __init__(
        self,
        datasets: Sequence[BandData],
        injectable: Callable[[BandData], Injectable],
        rivals: Callable[[Sequence[BandData]], Rivals],
        config: Config,
        parts: int,
    ) -> None:
        grid, settings, self._config = datasets[0].grid, config.limits, config
        self._rounds, self._parts = list[_Round](), parts
        blind = (blind_share(calibrate(each.peakmap), grid.band) for each in datasets)
        self._limit = Limit(
            band_low=grid.band[0],
            band_high=grid.band[1],
            confidence=settings.confidence,
            injections=0,
            found=0,
            status=NO_DATA,
            blind_share=max(blind),
        )
        statistic = statistic_for(config.search.statistic, grid)
        usable = [each for each in datasets if each.votes(unvetoed=True).usable]
        if len(usable) < statistic.datasets_needed(len(datasets)):
            return
        self._datasets, self._rivals = list(map(injectable, usable)), rivals(usable)
        votes = [each.votes(unvetoed=True) for each in usable]
        self._exposures = [Exposure.of(v, d.grid) for v, d in zip(votes, usable, strict=True)]
        strengths_of = partial(statistic.strengths, votes=votes, grid=grid)
        random = np.random.default_rng([settings.seed, round(grid.band[0] * 1e6)])
        drawn = draw_sources(grid, random.uniform(*grid.band, _POPULATION), random)
        self._population, left = strengths_of(drawn), settings.injections
        while left:
            sources = draw_sources(grid, round_frequencies(grid, left, random, parts), random)
            loudness = np.exp(np.interp(random.random(len(sources)), *_SPREAD))
            self._rounds.append(_Round(sources, strengths_of(sources), loudness))
            left -= len(sources)

    def run(
        self, progress: Callable[[float], None], journal: Journal
    ) -> tuple[Limit, list[Injection], list[Efficiency]]:
        """The band's limit, its injections and its curve."""
        if not self._rounds:
            return self._limit, [], []
        injected: list[Source] = []
        ratios, outcomes, middle = np.empty(0), np.empty(0, np.int64), _FIRST_GUESS
        least = np.quantile(self._population, 0.9) / 100
        for drawn, own, loudness in self._rounds:
            h0 = np.sqrt(middle * loudness / np.maximum(own, least))
            sources = [replace(s, h0=each) for s, each in zip(drawn, h0.tolist(), strict=True)]
            given = self._datasets, self._rivals, sources, self._config
            trial = partial(try_sources, *given, _needs_followup(outcomes), self._parts)
            outcomes = np.append(outcomes, journal.step(str(len(injected)), trial))
            ratios, injected = np.append(ratios, h0**2 * own), injected + sources
            if len(injected) // 25 > (len(injected) - len(sources)) // 25:
                steps = fit_efficiency(ratios, chances(outcomes))
                middle = min(float(np.median(steps.middle)), 8 * _FIRST_GUESS)
            progress(len(injected) / self._config.limits.injections)
        limit, curve = self._fitted(ratios, outcomes)
        typical = np.sqrt(ratios / np.median(self._population))
        return limit, list(map(_record, injected, outcomes.tolist(), typical.tolist())), curve

    def _fitted(self, ratios: Floats, outcomes: Ints) -> tuple[Limit, list[Efficiency]]:
        confidence, low = self._config.limits.confidence, self._limit.band_low
        asd = joint_asd(self._exposures)
        limit = replace(
            self._limit,
            injections=len(outcomes),
            found=int(np.count_nonzero(chances(outcomes))),
            followed_up=int(np.sum(outcomes > Outcome.SELECTED)),
            lost_in_followup=int(np.sum(outcomes == Outcome.LOST)),
            asd=asd,
            h0_predicted=predict(self._exposures, self._config.search, confidence).population,
            status=TOO_DISTURBED,
        )
        curve = population_curve(ratios, chances(outcomes), self._population)
        h0_limit, error = curve.limit(confidence)
        if np.isfinite(h0_limit):
            limit = replace(
                limit,
                status=LIMIT,
                h0=h0_limit,
                h0_error=error,
                depth=asd / h0_limit,
                ellipticity_at_1kpc=stars.ellipticity(h0_limit, low, 1.0),
                reach=stars.distance(h0_limit, low, 1e-6),
            )
        points = zip(curve.h0[::2].tolist(), curve.shares.mean(axis=1)[::2].tolist(), strict=True)
        return limit, [Efficiency(band_low=low, h0=h0, share=share) for h0, share in points]


def _record(source: Source, outcome: int, h0_typical: float) -> Injection:
    survived = outcome == Outcome.SURVIVED if outcome > Outcome.SELECTED else None
    fate = {"found": outcome > Outcome.MISSED, "survived": survived, "h0_typical": h0_typical}
    return Injection.from_cells(asdict(source) | fate)
