"""Rule `hough`: the first-level candidates of one patch of the search, in each band of a span."""

from fhough.arrays import Array
from fhough.plan.jobs.products import Products
from fhough.plan.model import name_of, span_named
from fhough.scripts.loading import band_search
from fhough.store.peakmap import read_peakmap
from fhough.store.product import Product
from fhough.store.tables import write_candidates
from fhough.terminal import Progress, say


def run(products: Products, output: Product, name: str, searched: str, _: str) -> None:
    """Write `output`."""
    plan, span = products.plan, span_named(name)
    peakmaps = {
        each: read_peakmap(products.peakmap(each, span)) for each in plan.searches[searched]
    }
    bands, progress = plan.bands(span), Progress("Hough transform")

    def candidates(number: int) -> Array:
        grid = plan.search_grid(searched, bands[number])
        sky, spins = grid.patch(*output.settings["patch"])
        search = band_search(products, peakmaps, span, grid)
        found = search.candidates(
            sky, spins, progress=lambda done: progress((number + done) / len(bands))
        )
        note = "" if search.voters(False).usable else ": no usable data"
        part = f"{len(spins.slices)} slices" if grid.settings.directed else f"{len(sky)} sky points"
        say(f"{name_of(grid.band)} Hz, {part}, {len(found)} candidates{note}")
        return found

    write_candidates(output, map(candidates, range(len(bands))))
