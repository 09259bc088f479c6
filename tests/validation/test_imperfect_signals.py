"""Stars that are no perfect clocks, and typed parameters, in disturbed noise with no line list."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from fhough.config.schema import Verification, Vetoes
from fhough.followup.baseband import Recording
from fhough.followup.given_track import follow_given
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.vetoes import apply_vetoes
from fhough.peakmap.votes import calibrate
from fhough.sfdb.simulation import simulate

from support.followup import scope, with_two_f
from support.realistic import FLAWS, Rehearsal
from support.simulation import ASD, gappy, random_source

pytestmark = pytest.mark.validate


@pytest.mark.parametrize("statistic", ["power", "coherent", "long"])
def test_loud_imperfect_signals_survive(statistic):
    tried, survived, others = Counter(), Counter(), 0
    for hertz in range(105, 115):
        rehearsal = Rehearsal.of(statistic, hertz, 5000 + hertz)
        kinds = [FLAWS[(10 * hertz + k) % len(FLAWS)] for k in range(10)]
        perfect = rehearsal.sources(30 * 5 ** rehearsal.random.random(10))
        sources = list(map(rehearsal.flawed, perfect, kinds))
        rows = rehearsal.search(rehearsal.ffts(sources)).survivors
        holds = np.array([[rehearsal.holds(row, source) for source in sources] for row in rows])
        tried.update(kinds)
        survived.update(kind for kind, found in zip(kinds, holds.any(axis=0), strict=True) if found)
        others += int(np.sum(~holds.any(axis=1)))
        low, high = np.percentile([row.cr for row in rows], [0, 100])
        print(f"{survived.total()} of {tried.total()}, CR {low:.0f}-{high:.0f}; {others} others")
    print({kind: f"{survived[kind]} of {tried[kind]}" for kind in FLAWS})
    assert survived.total() >= 95


@pytest.mark.parametrize("statistic", ["power", "coherent", "long"])
@pytest.mark.parametrize(
    ("case", "seed"),
    [("calibration", 6000), ("third detector", 6000), ("pair", 6000), ("pair", 6001)],
)
def test_awkward_signals_survive(case, seed, statistic):
    rehearsal = Rehearsal.of(statistic, 117, seed)
    sources = rehearsal.sources([8, 30, 120])
    if case == "pair":
        sources = [
            replace(each, frequency=int(10 * each.frequency) / 10 + 0.04) for each in sources
        ]
        twins = rehearsal.sources([8, 20, 40])
        sources += [
            replace(b, frequency=a.frequency + 0.012) for a, b in zip(sources, twins, strict=True)
        ]
    misread = [
        replace(each, h0=1.06 * each.h0, phase=each.phase + np.radians(10)) for each in sources
    ]
    detectors = {"H1": (ASD, sources), "L1": (ASD, misread if case == "calibration" else sources)}
    detectors |= {"V1": (3.5 * ASD, sources)} if case == "third detector" else {}
    band = np.add(rehearsal.grid.data_band, [0, 0.04])
    ffts = {
        name: simulate(
            name,
            rehearsal.live.get(name, gappy(rehearsal.days, 0)),
            band,
            8192,
            asd,
            ours,
            seed=seed,
            disturbed=True,
        )
        for name, (asd, ours) in detectors.items()
    }
    outcome = rehearsal.search(ffts, only_near=sources)
    assert [[row.steady for row in outcome.survivors_at(each)] for each in sources] == [
        [True]
    ] * len(sources)


def test_typed_signals_survive_and_empty_tracks_do_not():
    signals, empty, ratios = [], [], []
    for hertz in range(50, 60):
        rehearsal = Rehearsal(hertz, 7100 + hertz, 4096, 30, radius=None)
        grid, random = rehearsal.grid, rehearsal.random
        places = hertz + (np.arange(40) + random.random(40) / 2) / 40
        tracks = [random_source(random, grid, frequency) for frequency in places]
        wanted = random.uniform(60, 250, 10)
        sources = [
            rehearsal.against_local_noise(with_two_f(track, two_f - 4, grid, rehearsal.live))
            for track, two_f in zip(tracks[::4], wanted, strict=True)
        ]
        data = [
            Recording(
                name,
                sfdb,
                calibrate(apply_vetoes(make_peakmap(sfdb), Vetoes()), automatic_vetoes=False),
            )
            for name, sfdb in rehearsal.ffts(sources).items()
        ]
        no_lines = [np.empty((0, 2))] * 2
        rows = [follow_given(t, data, no_lines, scope(), Verification().p_value) for t in tracks]
        signals += rows[::4]
        empty += [row for k, row in enumerate(rows) if k % 4]
        ratios += [row.typed_two_f / two_f for row, two_f in zip(rows[::4], wanted, strict=True)]
        print([(round(row.typed_two_f), row.veto) for row in rows[::4] if row.veto], flush=True)
    kept, false = (sum(row.survived for row in rows) for rows in (signals, empty))
    print(f"{kept} of {len(signals)} signals and {false} of {len(empty)} empty tracks survive")
    print(f"2F over its expectation: median {np.median(ratios):.3f}")
    assert kept >= 0.95 * len(signals)
    assert false <= 0.01 * len(empty)
