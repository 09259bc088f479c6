"""Rule `strain_index`: check a block's chunks, and list them and the glitches removed."""

from fhough.plan.jobs.products import Products
from fhough.plan.model import span_named
from fhough.records.cleaning import Chunk, Glitch
from fhough.scripts.loading import require_ffts
from fhough.store.product import Product
from fhough.store.sfdb import SfdbFiles, read_glitches
from fhough.store.tables import write_csv, write_index
from fhough.terminal import log


def run(products: Products, output: Product, dataset: str, name: str) -> None:
    """Write `output`, and the table of glitches."""
    chunks = products.chunks(dataset, products.plan.block_of(span_named(name)))
    counts = {start: len(SfdbFiles([chunk])) for start, chunk in chunks.items()}
    for start in (start for start, count in counts.items() if not count):
        log.info(f"no live time in the chunk at GPS {start}")
    require_ffts(sum(counts.values()), dataset, span_named(name))
    events = [
        Glitch(start=start, duration=duration, peak=peak, deviations=deviations)
        for chunk in chunks.values()
        for start, duration, peak, deviations in read_glitches(chunk).tolist()
    ]
    table = f"{products.plan.config.output}/glitches/{dataset}/{name}.csv"
    write_csv(table, Glitch.columns(), events)
    write_index(output, [Chunk(start=start, ffts=n) for start, n in counts.items()], len(events))
