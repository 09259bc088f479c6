"""An injection counts as found only if the whole pipeline would have reported it."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.errors import InputError
from fhough.limits.campaign import chances
from fhough.limits.efficiency import population_curve
from fhough.limits.trial import Outcome, Trial
from fhough.ranking.rivals import Rivals

from support.followup import row_for
from support.simulation import (
    config_for,
    grid_for,
    injectable,
    random_source,
    searched,
    simulated,
    with_ratio,
)
from support.workflow import SMALL, changed, jobs_for


@pytest.mark.parametrize(("ratio", "loud"), [(4.5, False), (12, True)])
def test_a_first_place_counts_only_if_the_followup_would_reach_it(ratio, loud):
    grid, random = grid_for((48.0, 48.5), 1024, 6), np.random.default_rng(0)
    source = with_ratio(random_source(random, grid, 48.05), ratio, grid)
    ffts, config = simulated(grid, [source]), config_for("peaks")
    band = searched(ffts, grid)
    trial = Trial(injectable(band.datasets, ffts, config), [], config, grid.band)

    def found(rival_cr, per_band):
        rows = [
            row_for(replace(source, frequency=frequency), grid, cr=rival_cr, rank=1)
            for frequency in (48.15, 48.25, 48.35, 48.45)
        ]
        settings = config_for("peaks", followup={"per_band": per_band})
        return bool(trial.rows_of(source, Rivals(band.candidates, grid.band, settings, rows)))

    assert [found(30, 3), found(30, 5), found(5, 3)] == [loud, True, True]


def test_a_loss_in_the_followup_raises_the_limit():
    random = np.random.default_rng(0)
    ratios, population = 2 * 5 ** random.random(400), random.lognormal(0, 0.7, 4000)
    selected = ratios > 4 * random.lognormal(0, 0.15, 400)

    def limit(lost):
        outcomes = selected * np.where(lost, Outcome.LOST, Outcome.SURVIVED)
        return population_curve(ratios, chances(outcomes), population).limit(0.95)[0]

    assert limit(ratios < 6) / limit(False) == pytest.approx(1.5**0.5, rel=0.1)
    assert limit(random.random(400) < 0.2) == np.inf


def test_those_not_followed_up_get_the_share_of_the_sample():
    outcomes = np.array([Outcome.MISSED, Outcome.SELECTED, Outcome.LOST, *[Outcome.SURVIVED] * 8])
    assert chances(outcomes)[:4].tolist() == [0, 0.85, 0, 1]


def test_limits_can_be_asked_for_in_some_bands():
    config = changed(SMALL, search__frequency=[44, 52], limits__compute=True)
    jobs = jobs_for(changed(config, limits__frequencies=[[45, 45], [45.5, 47]]))
    (span,) = jobs.plan.limited_spans
    assert jobs.plan.limited_bands(span) == [(45, 46), (46, 47)]
    assert sum(job.rule == "limits" for job in jobs.every()) == 1
    with pytest.raises(InputError, match=r"limits\.frequencies: none lies within"):
        jobs_for(changed(config, limits__frequencies=[[60, 61]]))
