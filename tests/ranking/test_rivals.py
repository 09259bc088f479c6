"""Which injections take a place from a real search's rows, and in which pass they are ranked."""

import math
from dataclasses import replace

import numpy as np
import pytest

from fhough.config.schema import Followup, Vetoes
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.physics.coordinates import from_ecliptic, to_equatorial
from fhough.physics.source import Source
from fhough.ranking.rivals import Rivals, chosen_rows
from fhough.ranking.select import select
from fhough.records.results import Result
from fhough.templates.candidate import CANDIDATE, as_candidates

from support.simulation import START, Band, config_for, grid_for, simulated, with_ratio

CONFIG = config_for("peaks", coincidence={"keep": 1})
NONE = [np.empty(0, CANDIDATE)] * 2


def row(merit, n_datasets, frequency=100.05):
    """The first of its shortlist."""
    found = Result.of(Source(frequency, 0, 1, 0.5, START), 1024)
    return replace(found, cr=6, rank=1, rank_product=math.exp(-merit), n_datasets=n_datasets)


@pytest.mark.parametrize("order", [1, -1])
def test_a_single_datasets_row_does_not_lower_what_a_coincidence_must_beat(order):
    rivals = Rivals(NONE, (100, 100.2), CONFIG, [row(22, 2), row(11, 1)][::order])
    assert [rivals.admit(row(merit, 2)) for merit in (12, 21.9, 22.1)] == [False, False, True]
    assert [rivals.admit(row(merit, 1)) for merit in (10.9, 11.1)] == [False, True]
    assert rivals.admit(row(1, 2, frequency=100.15))


def test_a_coincidence_is_in_the_unvetoed_pass_only_with_a_member_from_that_search():
    """The star vetoes itself, so its track would gain enough there whoever had found it."""
    grid = grid_for((60, 60.2), 1024, 10)
    ra, dec = map(float, to_equatorial(from_ecliptic(2.0, 1.56)))
    star = with_ratio(Source(60.05, 0, ra, dec, grid.ref_time, cos_iota=1), 40, grid)
    ffts = simulated(grid, [star])
    peakmaps = [apply_vetoes(make_peakmap(each), Vetoes()) for each in ffts.values()]
    band = Band.of("peaks", ffts, peakmaps, grid)

    def unvetoed_rows(*members):
        """With the star's candidates from these searches, and another to call for that pass."""
        found = [as_candidates([star, replace(star, frequency=f)]) for f in (60.13, 60.17)]
        for ours, unvetoed in zip(found, members, strict=True):
            ours["cr"], ours["second_search"] = 5, [unvetoed, True]  # too weak to stand alone
        statistics = [search.statistic for search in band.searches]
        rows = select(band.datasets, statistics, found, CONFIG, Rivals(NONE, grid.band, CONFIG))
        return [each.frequency for each in rows if each.second_search]

    assert unvetoed_rows(False, True) == pytest.approx([star.frequency], abs=1e-4)
    assert unvetoed_rows(False, False) == []


def test_a_loud_row_needs_no_place_and_takes_none():
    faint = [row(merit, 2, 100.05 + k / 10) for k, merit in enumerate((12, 11))]
    loud = [replace(row(30, 2), loud=True, rank=rank) for rank in range(1, 31)]
    vetoed = loud[0].judged("a line")
    assert sorted(chosen_rows([*faint, *loud, vetoed], 1)) == [0, *range(2, 32)]
    rivals = Rivals(NONE, (100, 100.2), CONFIG, [*faint, *loud])
    assert [rivals.admit(row(merit, 2)) for merit in (11.9, 12.1)] == [False, True]
    assert rivals.admit(replace(row(1, 2), loud=True))


@pytest.mark.parametrize(("per_band", "rows"), [(None, [20, 20, 80]), (3, [3, 3, 3])])
def test_a_wide_band_has_more_follow_ups_unless_their_number_is_given(per_band, rows):
    assert [Followup(per_band=per_band).rows_in((96, 96 + w)) for w in (0.1, 1, 4)] == rows
