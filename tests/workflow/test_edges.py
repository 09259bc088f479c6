"""LAL's signals on every kind of edge, through the whole workflow."""

from dataclasses import replace

import numpy as np
import pytest

from fhough.hough.fast import FastTransform
from fhough.hough.stack_count import choose_stacks
from fhough.inputs.ffts.dataset import read_ffts
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.physics.coordinates import from_ecliptic, to_equatorial
from fhough.plan.cost import estimates
from fhough.statistics.number_count import NumberCount
from fhough.templates.sky import patch

from support import lal
from support.simulation import DAY, START, bins_apart, random_source, with_ratio
from support.workflow import jobs_for, run, survivors

pytestmark = pytest.mark.system
SPINDOWN = [-3e-9, 1e-9]


def between(ours, others):
    """The sky position halfway between the nearest points of two sets."""
    first, second = np.unravel_index(np.argmax(ours @ others.T), (len(ours), len(others)))
    return at(ours[first] + others[second])


def at(direction):
    return dict(zip(("ra", "dec"), map(float, to_equatorial(direction)), strict=True))


def test_each_signal_on_an_edge_is_reported_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def make(sources):
        return lal.make_sfts(tmp_path, sources, ["H1", "L1"], START, 25 * DAY, (79.3, 80.8))

    paths = make([])
    datasets = {name: {"format": "sft", "files": str(path)} for name, path in paths.items()}
    search = {"frequency": [79.5, 80.5], "spindown": SPINDOWN, "statistic": "peaks"}
    config = {"output": "out", "datasets": datasets, "search": search, "background": {"share": 0}}
    config["jobs"] = {
        "minutes": estimates.transform_seconds(jobs_for(config).plan, "H1", (80, 80.5)) / 90
    }
    jobs = jobs_for(config)
    low, high = (jobs.plan.grid("H1", span) for span in jobs.plan.spans)
    count = len(jobs.products.hough("H1", high.band))
    assert count > 1
    first, second = (patch(high.sky, k, count).directions for k in range(2))
    votes = calibrate(make_peakmap(read_ffts([paths["H1"]], *high.data_band)))
    statistic = NumberCount(votes, high)
    tile = next(FastTransform(statistic, choose_stacks(statistic, first)).tiler.tiles(first))
    places = [
        (79.5, {}),
        (79.65, {"spindown": SPINDOWN[0], **at(from_ecliptic(1.0, np.pi / 2))}),
        (low.sub_band_edges[len(low.sub_band_edges) // 2] / low.fine_per_hertz, {}),
        (79.87, {"spindown": SPINDOWN[1], **at(from_ecliptic(0.0, 0.0))}),
        (80.0, {}),
        (80.1, {"ra": 0.0, "dec": -np.pi / 2 + 0.01}),  # between two ranking intervals
        (80.23, between(first, second)),
        (80.36, between(first[tile], np.delete(first, tile, axis=0))),
        (80.5, {}),
    ]
    random = np.random.default_rng(0)
    sources = [replace(random_source(random, low, float(f)), **values) for f, values in places]
    sources = [with_ratio(source, 14, low) for source in sources]
    for path in paths.values():
        path.unlink()
    make(sources)

    run(tmp_path, config)
    found = survivors(tmp_path)
    assert [sum(bins_apart(row, each, low) < 0.2 for row in found) for each in sources] == [1] * 9
    assert len(found) == 9
