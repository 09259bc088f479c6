"""Rule `hough`: the first-level candidates of one patch of the search, in each band of a span."""

import gc
from functools import partial

import numpy as np

from fhough.arrays import Array, Ints
from fhough.journal import Journal
from fhough.plan.cost.estimates import part_count
from fhough.plan.jobs.products import Products
from fhough.plan.model import name_of, span_named
from fhough.scripts.loading import band_search
from fhough.store.peakmap import read_between
from fhough.store.product import Product
from fhough.store.tables import write_candidates
from fhough.terminal import Progress, say


def run(
    products: Products, output: Product, name: str, searched: str, _: str, *, journal: Journal
) -> None:
    """Write `output`."""
    plan, span = products.plan, span_named(name)
    stored = {each: products.peakmap(each, span) for each in plan.searches[searched]}
    bands, progress = plan.bands(span), Progress("Hough transform")

    def candidates(number: int) -> Array:
        grid = plan.search_grid(searched, bands[number])
        (sky, spins), every = grid.patch(*output.settings["patch"]), len(grid.sub_band_edges) - 1

        def of_part(part: Ints) -> tuple[Array, bool]:
            def report(done: float) -> None:
                progress((number + (part[0] + done * len(part)) / every) / len(bands))

            gc.collect()  # compiling a kernel leaves cycles that hold the last part's data
            data_band = grid.data_band_of(range(part[0], part[-1] + 1))
            peakmaps = {each: read_between(file, data_band) for each, file in stored.items()}
            search = band_search(products, peakmaps, span, grid, data_band)
            peakmaps.clear()
            if plan.coherent:  # the network holds all that is needed, and the maps want the room
                search.peakmaps.clear()
            wanted = np.isin(np.arange(every), part)
            found = search.candidates(sky, spins, wanted, report, journal.within(str(number)))
            return found, search.voters(False).usable

        parts = np.array_split(np.arange(every), min(part_count(plan, grid), every))
        found, usable = zip(*map(of_part, parts), strict=True)
        size = f"{len(spins.slices)} slices" if grid.settings.directed else f"{len(sky)} sky points"
        note = "" if any(usable) else ": no usable data"
        say(f"{name_of(grid.band)} Hz, {size}, {sum(map(len, found))} candidates{note}")
        return np.concatenate(found)

    numbers = range(len(bands))
    write_candidates(output, (journal.step(str(k), partial(candidates, k)) for k in numbers))
