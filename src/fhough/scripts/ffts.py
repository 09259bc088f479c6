"""Rule `ffts`: a span's SFDB from SFTs, SFDB09 files or a simulation."""

from collections.abc import Iterator

from fhough.plan.jobs.products import Products
from fhough.plan.model import span_named
from fhough.scripts.loading import new_ffts, require_ffts
from fhough.sfdb.database import Sfdb
from fhough.store.product import Product
from fhough.store.sfdb import write_sfdb
from fhough.terminal import log, progress_of


def run(products: Products, output: Product, dataset: str, span: str) -> None:
    """Write `output`."""
    progress = progress_of("FFTs")
    first, last = products.plan.datasets[dataset].interval

    def parts() -> Iterator[Sfdb]:
        count = 0
        for part in new_ffts(products, dataset, span_named(span)):
            count += int(part.data.any(axis=1).sum())
            progress((part.start.max(initial=first) - first) / (last - first))
            yield part
        require_ffts(count, dataset, span_named(span))

    log.info(f"{write_sfdb(output, parts())} FFTs")
