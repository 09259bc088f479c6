"""Rule `injection_times`: when a batch of strain files has hardware injections."""

from fhough.plan.jobs.products import Products
from fhough.scripts.loading import injected_in
from fhough.sfdb.segments import duration
from fhough.store.product import Product
from fhough.store.tables import write_times
from fhough.terminal import log


def run(products: Products, output: Product, dataset: str, *name: str) -> None:
    """Write `output`."""
    times = injected_in(products, dataset, products.batches(dataset)[name])
    write_times(output, times)
    log.info(f"hardware injections in {duration(times):,.0f} s")
