"""Isotropic populations of sources."""

from dataclasses import replace

import numpy as np

from fhough.arrays import Floats
from fhough.physics.coordinates import east_and_north, from_equatorial, to_equatorial
from fhough.physics.source import Source
from fhough.templates.grid import SearchGrid


def draw_sources(
    grid: SearchGrid, frequencies: Floats, random: np.random.Generator
) -> list[Source]:
    """Sources with h0 = 1, uniform over the grid's sky and spin-downs and in orientation."""
    n, region = len(frequencies), grid.settings.sky
    ra, dec, radius = (region.ra, region.dec, region.radius) if region else (0.0, 0.0, np.pi)
    height, turn = random.uniform(np.cos(radius), 1, (n, 1)), random.uniform(0, 2 * np.pi, (n, 1))
    east, north = east_and_north(ra, dec)
    sideways = np.sqrt(1 - height**2) * (np.cos(turn) * east + np.sin(turn) * north)
    columns = (
        frequencies,
        random.uniform(*grid.settings.spindown, n),
        *to_equatorial(height * from_equatorial(ra, dec) + sideways),
        np.full(n, grid.ref_time),
        np.ones(n),
        random.uniform(-1, 1, n),
        random.uniform(-np.pi / 4, np.pi / 4, n),
        random.uniform(0, 2 * np.pi, n),
    )
    sources = [Source(*values) for values in np.column_stack(columns).tolist()]
    for axis, ends in grid.settings.higher.items():
        values = [{axis.name: each} for each in random.uniform(*ends, n).tolist()]
        sources = [replace(source, **each) for source, each in zip(sources, values, strict=True)]
    return sources
