"""The stack transform beside the direct one."""

from dataclasses import replace

import numpy as np

from fhough.config.schema import Grid
from fhough.hough.direct import hough_map
from fhough.hough.fast import FastTransform
from fhough.hough.stack_count import choose_stacks
from fhough.hough.stacks import make_stacks
from fhough.peakmap.peaks import make_peakmap
from fhough.peakmap.votes import calibrate
from fhough.physics.signal import direction_of
from fhough.statistics.number_count import NumberCount

from support.simulation import grid_for, random_source, simulated, with_strength


def stacked(statistic, count, facet_loss=None):
    """The fast transform with so many stacks. With a `facet_loss` they are folded."""
    return FastTransform(statistic, replace(make_stacks(statistic, count), facet_loss=facet_loss))


def scanned(search, sky, point, edges):
    """A sky point's best critical ratio between two fine bins, as its tile's stack maps have it.

    A loud signal is summed in 16 bits. So the noise that bytes would add is measured beside it.
    """
    tile = search.tiler.tile_of(sky.directions, point)
    facet = next(f for f in search.facets(sky[tile].refined(), edges) if point in tile[f.points])
    scan, narrow = (search.scan(facet, edges, in_bytes) for in_bytes in (False, True))
    exact, rounded = (each.coarse.counts / each.deviation for each in (scan, narrow))
    added = np.var((exact - rounded)[exact < 6])
    ours = scan.found[tile[facet.points][scan.found[:, 0]] == point]
    return ours[:, 3].max() / scan.deviation / np.sqrt(1 + added)


def kept_ratios(frequency, t_fft, days, segments, count, seed, statistic="peaks"):
    """For random signals, the best critical ratio of stack maps over the direct transform's.

    Stacks and tiles are those of a search of the whole sky from -1e-8 to 2e-9 Hz/s. Both transforms
    then search the same templates: 41 spin-downs and 40 bins at the nearest sky point.
    """
    random = np.random.default_rng(seed)
    wide = grid_for((frequency, frequency + 60 * count / t_fft), t_fft, days, (-1e-8, 2e-9))
    few = (-20 * wide.spindown_step, 20 * wide.spindown_step)
    grid = replace(wide, settings=Grid(spindown=few))
    strength = min(100 / np.sqrt(2 * grid.t_obs / t_fft), 6)
    sources = [
        with_strength(
            random_source(
                random,
                grid,
                frequency + (60 * k + random.uniform(25, 35)) / t_fft,
                spindown=random.uniform(*few) / 4,
            ),
            strength,
            t_fft,
        )
        for k in range(count)
    ]
    sfdb = simulated(grid, sources, ["H1"], seed, {"H1": segments})["H1"]
    votes, sky = calibrate(make_peakmap(sfdb, statistic)), grid.sky
    stacks = choose_stacks(NumberCount(votes, wide), sky.directions)
    search = FastTransform(NumberCount(votes, grid), stacks)
    ratios = []
    for source in sources:
        point = int(np.argmax(sky.directions @ direction_of(source)))
        near = replace(grid, band=(source.frequency - 16 / t_fft, source.frequency + 16 / t_fft))
        direct = hough_map(votes, near, sky.directions[point]).critical_ratio
        ratios.append((scanned(search, sky, point, near.sub_band_edges[[0, -1]]), direct.max()))
    return np.array(ratios)
