"""Rule `coincide`: a span's clusters, coincidences, ranking and verification."""

from collections.abc import Iterator
from dataclasses import replace

from fhough.candidates.band import Searched, coincide
from fhough.limits.prediction import predict_band
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, name_of, span_named
from fhough.store.peakmap import read_peakmap
from fhough.store.product import Product
from fhough.store.tables import read_candidates, write_results
from fhough.terminal import say


def searched_bands(products: Products, span: Interval) -> Iterator[list[Searched]]:
    """For each band of a span in turn, every dataset's search of it."""
    plan = products.plan
    peakmaps = {name: read_peakmap(products.peakmap(name, span)) for name in plan.datasets}
    for number, band in enumerate(plan.bands(span)):
        grids = {name: plan.grid(name, band) for name in plan.datasets}
        yield [
            Searched(
                name,
                grid,
                peakmaps[name].between(*grid.data_band),
                read_candidates(products.hough(name, span), number),
                products.lines(name, span),
            )
            for name, grid in grids.items()
        ]


def run(products: Products, output: Product, name: str) -> None:
    """Write `output`, with a note of each band's counts."""
    config = products.plan.config
    table, notes = [], []
    for datasets in searched_bands(products, span_named(name)):
        found, band = coincide(datasets, config.coincidence, config.verification.p_value)
        say(f"{name_of(datasets[0].grid.band)} Hz: {band.status}, {band.coincidences} coincidences")
        table += found
        notes.append(replace(band, h0_predicted=predict_band(datasets, config.search)))
    write_results(output, config.datasets, table, notes)
