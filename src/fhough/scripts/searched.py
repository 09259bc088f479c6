"""Reading a finished search of a band, for the stages that follow it."""

import math
from collections.abc import Mapping

import numpy as np

from fhough.arrays import Array
from fhough.hough.search import CoherentSearch
from fhough.peakmap.peakmap import Peakmap
from fhough.peakmap.votes import settled
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.ranking.select import Searched
from fhough.scripts.loading import band_search
from fhough.store.peakmap import read_between
from fhough.store.tables import candidate_groups, read_candidates
from fhough.templates.candidate import CANDIDATE
from fhough.templates.grid import SearchGrid


def found_in(
    products: Products, search: str, span: Interval, band: Interval, part: Interval | None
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


def searched_band(
    products: Products,
    span: Interval,
    band: Interval,
    part: Interval | None = None,
    *,
    candidates: bool = True,
) -> list[Searched]:
    """Every dataset's search of one band of a span, or of a part of that, or just its data."""
    plan, result = products.plan, []
    for name in plan.datasets:
        grid, found = plan.searched_grid(name, band), np.empty(0, CANDIDATE)
        data_band = grid.data_band_of(part or band)
        peakmap = settled(read_between(products.peakmap(name, span), data_band))
        if candidates and not plan.coherent:
            found = found_in(products, name, span, band, part)
        result.append(Searched(name, grid, peakmap, found, products.lines(name, span), part))
    return result


def coherent_search(
    products: Products,
    peakmaps: Mapping[str, Peakmap],
    span: Interval,
    grid: SearchGrid,
    data_band: Interval,
) -> CoherentSearch:
    """`band_search`, of a plan that is coherent."""
    search = band_search(products, peakmaps, span, grid, data_band)
    assert isinstance(search, CoherentSearch)
    return search
