"""Rule `strain_index`: check a block's chunks, and list them and the glitches removed."""

from fhough.errors import MissingError
from fhough.plan.jobs.products import Products
from fhough.plan.model import STRETCH, span_named
from fhough.plan.progress.chunks import made_chunks
from fhough.records.cleaning import Chunk, Glitch
from fhough.scripts.loading import require_ffts
from fhough.store.product import Product
from fhough.store.sfdb import SfdbFiles, injected_times, read_glitches
from fhough.store.tables import Index, write_csv, write_index
from fhough.terminal import log


def run(products: Products, output: Product, dataset: str, name: str) -> None:
    """Write `output`, and the table of glitches."""
    block, chunks = products.plan.block_of(span_named(name)), []
    for stretch in products.stretches(dataset, block):
        chunks += (made := made_chunks(products, dataset, block, stretch))
        if (end := made[-1].settings["end"] if made else stretch) < stretch + STRETCH:
            path = products.chunk_path(dataset, block, end)
            raise MissingError(f"{path}: is missing or of other settings; run again to make it")
    rows = [
        Chunk(start=each.settings["start"], end=each.settings["end"], ffts=len(SfdbFiles([each])))
        for each in chunks
    ]
    for row in (row for row in rows if not row.ffts):
        log.info(f"no live time in the chunk at GPS {row.start}")
    require_ffts(sum(row.ffts for row in rows), dataset, span_named(name))
    events = [
        Glitch(start=start, duration=duration, peak=peak, deviations=deviations)
        for chunk in chunks
        for start, duration, peak, deviations in read_glitches(chunk).tolist()
    ]
    table = f"{products.plan.config.output}/glitches/{dataset}/{name}.csv"
    write_csv(table, Glitch.columns(), events)
    injected = injected_times(chunks)
    write_index(output, Index(rows, len(events), None if injected is None else injected.tolist()))
