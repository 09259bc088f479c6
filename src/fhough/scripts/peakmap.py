"""Rule `peakmap`: a span's peaks and vetoes."""

from fhough.formats.peakmap import write_peakmap
from fhough.formats.product import Product
from fhough.formats.terminal import say
from fhough.peakmap.overview import overview
from fhough.plan.model import span_named
from fhough.plan.products import Products
from fhough.scripts.loading import new_peakmap, stored_ffts


def run(products: Products, output: Product, dataset: str, name: str) -> None:
    """Write `output`."""
    span, data = span_named(name), products.plan.datasets[dataset]
    band = products.stored_band(dataset, span)
    peakmap = new_peakmap(
        products, dataset, span, stored_ffts(products, dataset, span).parts(*band)
    )
    say(f"{len(peakmap.start)} FFTs x {peakmap.n_bins} bins, {len(peakmap.vetoes)} vetoes")
    write_peakmap(output, peakmap, overview(peakmap, span, data.interval, data.lines_in(band)))
