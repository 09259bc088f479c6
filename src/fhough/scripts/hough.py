"""Rule `hough`: the first-level candidates of one patch of the search, in each band of a span."""

from functools import partial

import numpy as np

from fhough import memory
from fhough.arrays import Array
from fhough.journal import Journal
from fhough.plan.cost.parts import searched_parts
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, name_of, span_named
from fhough.scripts.searched import band_data, searches
from fhough.store.product import Product
from fhough.store.tables import write_candidates
from fhough.templates.grid import SearchGrid
from fhough.terminal import log, progress_of


def run(
    products: Products, output: Product, name: str, searched: str, patch: str, *, journal: Journal
) -> None:
    """Write `output`."""
    span = span_named(name)
    products = products.of_plan(plan := products.patch_plan(searched, span, patch))
    bands, progress = plan.bands(span), progress_of("Hough transform")

    def candidates(number: int) -> Array:
        grid = plan.search_grid(searched, bands[number])
        (sky, slices), (low, high) = grid.patch(*output.settings["patch"]), grid.band

        def of_part(part: Interval) -> tuple[Array, bool]:
            def report(done: float) -> None:
                at = part[0] + done * (part[1] - part[0])
                progress((number + (at - low) / (high - low)) / len(bands))

            memory.release()
            held, names = partial(SearchGrid.data_band_of, part=part), plan.searches[searched]
            (search,) = searches(products, band_data(products, span, grid.band, held, names))
            wanted = grid.touched(part)
            found = search.candidates(sky, slices, wanted, report, journal.within(str(number)))
            return found, search.statistic.usable

        parts = grid.parts(searched_parts(plan, grid, "hough").number)
        found, usable = zip(*map(of_part, parts), strict=True)
        size = f"{len(slices.first)} slices" if grid.settings.directed else f"{len(sky)} sky points"
        note = "" if any(usable) else ": no usable data"
        log.info(f"{name_of(grid.band)} Hz, {size}, {sum(map(len, found))} candidates{note}")
        return np.concatenate(found)

    numbers = range(len(bands))
    write_candidates(output, (journal.step(str(k), partial(candidates, k)) for k in numbers))
