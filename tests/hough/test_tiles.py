"""Cutting a tile into facets."""

import itertools
from dataclasses import replace

import numpy as np

from fhough.hough import tiles
from fhough.hough.stacks import make_stacks
from fhough.templates.points import Points
from fhough.templates.sky import bisect

from support.coherent import in_phase
from support.simulation import grid_for, simulated


def test_points_that_differ_only_in_their_second_spindown_are_one_facet(monkeypatch):
    """Their loss is 0 but for rounding, which a cut cannot lower."""
    ranges = {"sky": {"ra": 4.65, "dec": -0.51, "radius": 0.2}, "second_spindown": (0, 1e-12)}
    grid = grid_for((60, 60.01), 2048, 3, **ranges)
    statistic = in_phase(simulated(grid), grid).statistic
    points, cuts = Points(statistic.grid.sky, grid.slices.higher).all, itertools.count(1)

    def counted(*given):
        assert next(cuts) < len(points), "more cuts than part every point from every other"
        return bisect(*given)

    monkeypatch.setattr(tiles, "bisect", counted)
    tiler = tiles.Tiler(statistic, replace(make_stacks(statistic, 2), facet_loss=0.0))
    facets = sorted(each.tolist() for each in tiler.facets(points))
    assert grid.slices.n_higher > 2
    assert facets == np.arange(len(points)).reshape(-1, grid.slices.n_higher).tolist()
