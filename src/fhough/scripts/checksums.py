"""Rule `checksums`: verify a batch of SFT files, so that no span's job need read them through."""

import numpy as np

from fhough.inputs.ffts.checksums import check_sums
from fhough.inputs.ffts.headers import headers
from fhough.inputs.text import counted
from fhough.plan.jobs.products import Products
from fhough.sfdb.segments import union
from fhough.store.product import Product
from fhough.store.tables import write_times
from fhough.terminal import log, progress_of


def run(products: Products, output: Product, dataset: str, *name: str) -> None:
    """Write `output`, with the times of the files."""
    files, progress = products.batches(dataset)[name].files, progress_of("files")
    for k, file in enumerate(files):
        check_sums(file.path, headers(file.path, "sft"))
        progress((k + 1) / len(files))
    write_times(output, union(np.array([(file.start, file.end) for file in files])))
    log.info(f"{counted(len(files), 'file')} verified")
