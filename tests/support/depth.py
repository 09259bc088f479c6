"""The depth of a search, from injections that go through every stage and the follow-up."""

from dataclasses import dataclass, field, replace

import numpy as np

from fhough.limits.efficiency import population_curve
from fhough.limits.population import draw_sources
from fhough.limits.prediction import predict_band
from fhough.limits.trial import Trial
from fhough.ranking.rivals import Rivals
from fhough.ranking.second_stage import SecondStage
from fhough.statistics.choice import statistic_for

from support.coherent import as_candidates
from support.simulation import (
    ASD,
    config_for,
    grid_for,
    injectable,
    o3_segments,
    ranked,
    searched,
    simulated,
)

O3_DAYS, O3_SPINDOWN = 361, (-1e-8, 2e-9)
CAS_A = {
    "sky": {"ra": "23:23:27.9", "dec": "+58:48:42", "radius": 0},
    "second_spindown": (0, 5e-18),
}
CAS_A_SPINDOWN, CAS_A_LENGTH = (-1e-8, 0), 14
WHOLE_SKY_DEEP = 7.5
"""The `deep_cr` that an injection must have besides: over what the whole sky's noise would give."""

_BINS_APART = 32  # signals this weak, all over the sky, do not compete
_RATIOS = {"coherent": (3.8, 9.5), "power": (2.5, 9), "peaks": (2.5, 9)}  # about each one's step


def best_of_noise(statistic, grid, seed):
    """The best `deep_cr` of as many tracks of noise as a ranking interval of `grid` keeps."""
    random = np.random.default_rng([seed, 1])
    drawn = draw_sources(grid, random.uniform(*grid.band, grid.kept_in(0.1)), random)
    return SecondStage(statistic).run(as_candidates(drawn))[0]["cr"].max()


@dataclass
class Trials:
    """Injections into the noise of H1 and L1 with O3's gaps, from all over the sky.

    They compete with a search of that share of the sky, whose selection is that of the whole. Its
    best products of ranks are scaled to those of the whole sky, which has more coincidences.
    """

    statistic: str
    band: tuple
    t_fft: int
    seed: int
    share: float
    days: float = O3_DAYS
    spindown: tuple = O3_SPINDOWN
    length: int = 1  # of a segment, in FFTs
    directed: dict | None = None  # `sky` and `second_spindown`; the share is then of the spin-downs
    disturbed: bool = False  # depth is then against the ASD that the noise would have without that
    rows: list = field(default_factory=list)  # (expected ratio, row before and after its follow-up)

    def __post_init__(self):
        disc = {"ra": 0.0, "dec": 0.6, "radius": 2 * np.arcsin(np.sqrt(self.share))}
        settings, parts = (
            self.directed or {"sky": disc},
            round(1 / self.share) if self.directed else 1,
        )
        grid = grid_for(self.band, self.t_fft, self.days, self.spindown, self.length, **settings)
        live = {name: o3_segments(name, self.days) for name in ("H1", "L1")}
        ffts = simulated(grid, seed=self.seed, segments=live, disturbed=self.disturbed)
        self.config = config_for(self.statistic)
        band = searched(ffts, grid, self.statistic, part=(parts // 2, parts))
        self.table, self.datasets, grid = ranked(band), band.datasets, band.grid
        whole = grid.settings.model_copy(update={"sky": None})
        self.grid = grid if self.directed else replace(grid, settings=whole)
        self.least_deep = WHOLE_SKY_DEEP
        if self.length > 1:
            self.least_deep = best_of_noise(band.statistic, self.grid, self.seed)
        rows = [
            replace(row, rank_product=row.rank_product and row.rank_product * self.share)
            for row in self.table
        ]
        self.rivals = Rivals(band.candidates, self.band, self.config, rows)
        everywhere = [replace(each, grid=self.grid) for each in self.datasets]
        self.injectable = injectable(everywhere, ffts, self.config)
        self.random = np.random.default_rng(self.seed)
        frequencies = self.random.uniform(*self.band, 4000)
        self.population = self.strengths(draw_sources(self.grid, frequencies, self.random))

    def strengths(self, sources):
        votes = [each.votes() for each in self.datasets]
        return statistic_for(self.statistic, self.grid).strengths(sources, votes, self.grid)

    def draw(self, most):
        """One round's sources about the threshold, and their expected critical ratios."""
        count = min(int(np.ptp(self.band) * self.grid.t_stored / _BINS_APART), most)
        places = (np.arange(count) + self.random.random(count) / 2) / count
        frequencies = self.band[0] + np.ptp(self.band) * places
        sources = draw_sources(self.grid, frequencies, self.random)
        ratios = np.exp(self.random.uniform(*np.log(_RATIOS[self.statistic]), len(sources)))
        h0 = np.sqrt(ratios / self.strengths(sources))
        return [replace(each, h0=x) for each, x in zip(sources, h0, strict=True)], ratios

    def run(self, count, *, follow=True):
        """Inject until there are `count`."""
        while len(self.rows) < count:
            sources, ratios = self.draw(count - len(self.rows))
            trial = Trial(self.injectable, sources, self.config, self.band)
            for source, ratio in zip(sources, ratios, strict=True):
                rows = trial.rows_of(source, self.rivals)
                deep = [row for row in rows if (row.deep_cr or np.inf) >= self.least_deep]
                after = trial.survivor(deep, source) if follow else next(iter(deep), None)
                self.rows.append((ratio, next(iter(rows), None), after))
        return self

    def depth(self):
        """At 95%, and its standard error."""
        ratios, _, found = zip(*self.rows, strict=True)
        found = np.array([row is not None for row in found])
        h0, error = population_curve(np.array(ratios), found, self.population).limit(0.95)
        return ASD / h0, ASD / h0 * error / h0

    def predicted_depth(self):
        return ASD / predict_band(self.datasets, self.config.search)

    def summary(self):
        placed, kept = (sum(each[k] is not None for each in self.rows) for k in (1, 2))
        faint = sum((row.deep_cr or np.inf) < self.least_deep for _, row, _ in self.rows if row)
        return (
            f"{self.statistic} at {self.band[0]} Hz: depth %.1f +- %.1f"
            % self.depth()
            + f", predicted {self.predicted_depth():.1f}; of {len(self.rows)} injections, "
            f"{placed} won a place, {faint} of them under a deep_cr of {self.least_deep:.1f}, "
            f"and {kept} were found"
        )
