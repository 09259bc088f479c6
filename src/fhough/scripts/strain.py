"""Rule `strain`: one chunk of a block's SFDB from strain."""

from collections.abc import Iterator

import numpy as np

from fhough.arrays import Array
from fhough.inputs.strain.dataset import strain_of
from fhough.plan.jobs import reading
from fhough.plan.jobs.products import Products
from fhough.plan.model import span_named
from fhough.sfdb.database import Sfdb
from fhough.sfdb.strain import strain_to_ffts
from fhough.sfdb.weighting import weigh
from fhough.store.product import Product
from fhough.store.sfdb import write_sfdb
from fhough.terminal import log, progress_of


def run(products: Products, output: Product, dataset: str, name: str, start: str) -> None:
    """Write `output`."""
    plan, settings = products.plan, products.plan.datasets[dataset].settings
    block, cleaning = plan.block_of(span_named(name)), plan.config.glitches
    files, segments = reading.chunk_inputs(plan, dataset, block, int(start))
    strain = strain_of(files, np.array(segments), settings.channel, settings.quality)
    first = max(int(start), int(segments[0][0] - block.t_fft))
    last = min(int(start) + reading.CHUNK, int(segments[-1][1]))
    band, t_fft = reading.block_band(plan, dataset, block), int(block.t_fft)
    threshold = cleaning.threshold if cleaning.remove else None
    glitches: list[Array] = []
    progress = progress_of("FFTs")

    def parts() -> Iterator[Sfdb]:
        for part, events in strain_to_ffts(strain, (first, last), band, t_fft, threshold):
            glitches.append(events)
            progress((part.start.max(initial=first) - first) / (last - first))
            yield weigh(part)

    count = write_sfdb(output, parts(), glitches)
    made = f"{count} FFTs, {sum(map(len, glitches))} glitches removed"
    log.info(made if count else "no live time in this chunk")
