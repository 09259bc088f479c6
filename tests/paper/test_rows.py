"""The paper's own rows and curves, from made-up records."""

from dataclasses import asdict, astuple, replace

import numpy as np
import pytest

from fhough.paper.rows import efficiency_bins, excluded, fates
from fhough.physics.braking import spindown_ellipticity
from fhough.physics.constants import YEAR
from fhough.physics.parameters import N_SPINS, named
from fhough.records.bands import Injection, Limit
from fhough.records.cleaning import VetoedRange
from fhough.records.results import Result
from fhough.theory import stars

from support.simulation import DAY, START
from support.workflow import SMALL, changed, jobs_for

ROW = Result(frequency=47.9, spindown=0, ref_time=START, ra=1, dec=0.5, t_fft=1024)


def test_a_star_at_the_spindown_bound_emits_its_age_limit():
    spindown = 120 / (4 * 330 * YEAR)  # a braking index of 5, as gravitational waves give
    h0 = stars.strain(spindown_ellipticity(120, spindown, 1e38), 120, 3.4)
    assert h0 / stars.age_limit(330, 3.4) == pytest.approx(1)


def test_an_outlier_has_its_stage_and_the_line_that_it_lies_on(tmp_path):
    (lines := tmp_path / "lines.txt").write_text("47.89 47.91\n48.1 48.11\n")
    plan = jobs_for(changed(SMALL, datasets__L1__lines=str(lines))).plan
    stages = {
        "": "survived",
        "did not grow at a coherence time of 2 h": "ladder",
        "no data on the track": "ladder",
        "louder in one detector": "final tests",
        "side lobe of the source at 47.9 Hz": "side lobes",
        "hardware injection": "hardware injections",
    }
    found = list(fates(plan, [*map(ROW.judged, stages), replace(ROW, frequency=48.0)]))
    assert {each.reason: each.stage for each in found[:-1]} == stages
    assert [each.line for each in found[-2:]] == ["L1 47.89-47.91 Hz", ""]


def test_an_injection_keeps_every_spin_of_its_source():
    spins = named(np.arange(1, N_SPINS + 1))
    cells = Injection.from_cells(asdict(replace(ROW.source, **spins)) | {"found": True}).cells()
    assert {name: cells[name] for name in spins} == spins


def test_every_injection_is_counted_once_in_its_band():
    random = np.random.default_rng(0)
    limits = [Limit(band_low=f, band_high=f + 1, status="limit") for f in (10, 11, 14)]
    fixed = dict.fromkeys(("spindown", "ra", "dec", "h0", "cos_iota", "psi"), 0)
    outcomes = [(False, None), (True, None), (True, False), (True, True)]
    made = [
        Injection(
            frequency=random.choice([10, 11, 14]) + random.random(),
            h0_typical=random.lognormal(-56, 0.3),
            found=found,
            survived=survived,
            **fixed,
        )
        for found, survived in outcomes * 100
    ]
    bins = list(efficiency_bins(limits, made))
    assert sum(each.injected for each in bins) == 400
    for row in bins:
        ours = [
            outcomes.index((each.found, each.survived))
            for each in made
            if row.band_low <= each.frequency < row.band_high
            and row.h0_low <= each.h0_typical <= row.h0_high
        ]
        _, selected, lost, survived = np.bincount(ours, minlength=4)
        assert astuple(row)[4:] == (len(ours), lost + survived, lost, selected + survived)


def test_each_range_without_a_valid_limit_is_listed_with_its_reason():
    plan = jobs_for(changed(SMALL, search__frequency=[40, 48])).plan
    states = ["limit", "too disturbed", "too disturbed", "limit", "no data", "not asked for"]
    limits = [Limit(band_low=40 + k, band_high=41 + k, status=s) for k, s in enumerate(states)]
    limits[3] = replace(limits[3], blind_share=0.1)
    line = VetoedRange(
        dataset="H1",
        low=39.9,
        high=40.1,
        start=START,
        end=START + 6 * DAY,
        cause="known_line",
        unlisted=False,
    )
    vetoes = [
        line,
        replace(line, low=45, high=45.1, end=START + DAY),
        replace(line, high=39.95, dataset="L1"),
        *(
            replace(line, low=40.2, high=40.3, start=t, end=t + DAY, cause="wandering_line")
            for t in START + DAY * np.arange(4)
        ),
    ]
    assert [
        astuple(row)
        for row in excluded(
            plan, limits, [ROW, ROW.judged(), replace(ROW.judged(), frequency=40.5)], vetoes
        )
    ] == [
        (40, 40.1, "vetoed: known line", "H1"),
        (40.2, 40.3, "vetoed: wandering line", "H1"),
        (*map(pytest.approx, (40.49595, 40.50405), [1e-5] * 2), "a candidate survived", ""),
        (41, 43, "too disturbed", ""),
        (43, 44, "partly blind", ""),
        (44, 45, "no data", ""),
        (45, 46, "not asked for", ""),
    ]
