"""Rule `limits`: the upper limit of each band of a span."""

from functools import partial

from fhough.candidates.band import Searched
from fhough.journal import Journal
from fhough.limits.campaign import Injectable, band_limit
from fhough.plan.jobs.products import Products
from fhough.plan.model import name_of, span_named
from fhough.records.bands import Injection, Limit
from fhough.records.columns import Cell
from fhough.scripts.coincide import searched_bands
from fhough.scripts.loading import new_peakmap, stored_ffts
from fhough.store.product import Product
from fhough.store.tables import read_results, write_limits
from fhough.terminal import Progress, say


def run(products: Products, output: Product, name: str, *, journal: Journal) -> None:
    """Write `output`, with a note of every injection."""
    span = span_named(name)
    table, _ = read_results(products.coincidences(span))

    def limit_of(datasets: list[Searched]) -> list[dict[str, Cell]]:
        band = datasets[0].grid.band
        injectable = [
            Injectable(
                each,
                partial(
                    stored_ffts(products, each.name, span).parts,
                    *products.stored_band(each.name, band),
                ),
                partial(new_peakmap, products, each.name, band),
            )
            for each in datasets
        ]
        ours = [row for row in table if row.band_low == band[0]]
        progress, steps = (
            Progress(f"injections in {name_of(band)} Hz"),
            journal.within(name_of(band)),
        )
        row, log = band_limit(injectable, ours, products.plan.config, progress, steps)
        say(f"{name_of(band)} Hz: {row.status}, {row.found} of {row.injections} found")
        return [each.cells() for each in (row, *log)]

    limits: list[Limit] = []
    injections: list[Injection] = []
    for datasets in searched_bands(products, span):
        row, *log = journal.step(name_of(datasets[0].grid.band), partial(limit_of, datasets))
        limits.append(Limit.from_cells(row))
        injections += map(Injection.from_cells, log)
    write_limits(output, limits, injections)
