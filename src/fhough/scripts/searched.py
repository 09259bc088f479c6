"""Reading a band's data and candidates, for the stages from the transform on."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fhough.arrays import Array
from fhough.hough.search import BandSearch, searches_of
from fhough.peakmap.votes import settled
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.scripts.loading import stored_ffts
from fhough.sfdb.database import Sfdb
from fhough.statistics.interface import BandData
from fhough.store.peakmap import read_between
from fhough.store.tables import candidate_groups, read_candidates
from fhough.templates.candidate import CANDIDATE
from fhough.templates.grid import SearchGrid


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

    def of(name: str) -> BandData:
        grid = products.plan.searched_grid(name, band)
        peakmap = settled(read_between(products.peakmap(name, span), ends := held(grid)))
        return BandData(name, grid, peakmap, products.lines(name, span), ffts(name, ends))

    return list(map(of, names or products.plan.datasets))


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
