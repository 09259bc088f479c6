"""Reading a band's data and candidates, for the stages from the transform on."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from fhough.arrays import Array
from fhough.hough.search import BandSearch, searches_of
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.unshared import without_unshared_lines
from fhough.peakmap.vetoes import along_track
from fhough.peakmap.votes import settled
from fhough.physics.detectors import misplaced
from fhough.plan.jobs.false_earth import FalseEarth
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.scripts.loading import stored_ffts
from fhough.sfdb.database import Sfdb
from fhough.statistics.interface import BandData
from fhough.store.peakmap import read_between
from fhough.store.product import Product
from fhough.store.tables import candidate_groups, read_candidates, read_results
from fhough.templates.candidate import CANDIDATE
from fhough.templates.grid import SearchGrid


def _on_false_earth(peakmap: Peakmap, tables: Iterable[Product]) -> Peakmap:
    """The same data from a misplaced detector. A survivor would show through, so it is vetoed."""
    stars = [row.source for table in tables for row in read_results(table)[0] if row.survived]
    vetoes = np.concatenate([peakmap.vetoes, *(along_track(peakmap, star) for star in stars)])
    return replace(peakmap, detector=misplaced(peakmap.detector), vetoes=vetoes)


def band_data(
    products: Products,
    span: Interval,
    band: Interval,
    held: Callable[[SearchGrid], Interval] = lambda grid: grid.data_band,
    names: Iterable[str] = (),
) -> list[BandData]:
    """That of every dataset, or of some `names`. `held` gives the frequencies to read."""

    def ffts(name: str, ends: Interval) -> Iterator[Sfdb]:
        yield from stored_ffts(products, name, span).parts(*ends)

    def read(name: str, ends: Interval) -> Peakmap:
        peakmap = read_between(products.peakmap(name, span), ends)
        if isinstance(products, FalseEarth):
            peakmap = _on_false_earth(peakmap, products.taken_out(span)).between(*ends)
        return settled(peakmap)

    plan = products.plan
    grids = {name: plan.searched_grid(name, band) for name in names or plan.datasets}
    peakmaps = without_unshared_lines([read(name, held(grid)) for name, grid in grids.items()])
    return [
        BandData(name, grid, peakmap, products.lines(name, span), ffts(name, held(grid)))
        for (name, grid), peakmap in zip(grids.items(), peakmaps, strict=True)
    ]


def searches(products: Products, datasets: list[BandData]) -> list[BandSearch]:
    """Those that the config asks for."""
    config = products.plan.config
    return searches_of(datasets, config.search.statistic, config.vetoes.second_search)


def found_in(
    products: Products, search: str, span: Interval, band: Interval, part: Interval | None = None
) -> Array:
    """A search's candidates in a band of a span, or in a part, which overlaps as a band does."""
    files, number = products.hough(search, span), products.plan.bands(span).index(band)
    if part is None or part == band:
        return read_candidates(files, number)
    overlap = products.plan.search_grid(search, band).overlap
    low = part[0] - overlap if part[0] > band[0] else -math.inf
    high = part[1] + overlap if part[1] < band[1] else math.inf
    groups = candidate_groups(files, number)
    ours = [each[(low <= each["frequency"]) & (each["frequency"] < high)] for each in groups]
    return np.concatenate([np.empty(0, CANDIDATE), *ours])
