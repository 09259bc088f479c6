"""Rule `hough`: the first-level candidates of one patch of the sky, in each band of a span."""

from fhough.arrays import Array
from fhough.hough.search import BandSearch
from fhough.hough.sky import patch
from fhough.plan.jobs.products import Products
from fhough.plan.model import name_of, span_named
from fhough.store.peakmap import read_peakmap
from fhough.store.product import Product
from fhough.store.tables import write_candidates
from fhough.terminal import Progress, say


def run(products: Products, output: Product, name: str, dataset: str, _: str) -> None:
    """Write `output`."""
    plan, span = products.plan, span_named(name)
    peakmap = read_peakmap(products.peakmap(dataset, span))
    bands, progress = plan.bands(span), Progress("Hough transform")

    def candidates(number: int) -> Array:
        grid = plan.grid(dataset, bands[number])
        sky = patch(grid.sky, *output.settings["patch"])
        search = BandSearch(peakmap, grid, second_search=plan.config.vetoes.second_search)
        found = search.candidates(sky, progress=lambda done: progress((number + done) / len(bands)))
        note = "" if search.votes(False).usable else ": no usable data"
        say(f"{name_of(grid.band)} Hz, {len(sky)} sky points, {len(found)} candidates{note}")
        return found

    write_candidates(output, map(candidates, range(len(bands))))
