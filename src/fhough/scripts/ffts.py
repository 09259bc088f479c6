"""Rule `ffts`: a span's SFDB from SFTs, SFDB09 files or a simulation."""

from collections.abc import Iterator

from fhough.formats.product import Product
from fhough.formats.sfdb import write_sfdb
from fhough.formats.terminal import Progress, say
from fhough.plan.model import span_named
from fhough.plan.products import Products
from fhough.scripts.loading import new_ffts, require_ffts
from fhough.sfdb.database import Sfdb


def run(products: Products, output: Product, dataset: str, span: str) -> None:
    """Write `output`."""
    progress = Progress("FFTs")
    first, last = products.plan.datasets[dataset].interval

    def parts() -> Iterator[Sfdb]:
        count = 0
        for part in new_ffts(products, dataset, span_named(span)):
            count += len(part.start)
            progress((part.start.max(initial=first) - first) / (last - first))
            yield part
        require_ffts(count, dataset, span_named(span))

    say(f"{write_sfdb(output, parts())} FFTs")
