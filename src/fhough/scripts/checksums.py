"""Rule `checksums`: verify a batch of SFT files, so that no span's job need read them through."""

import contextlib

import numpy as np

from fhough.errors import InputError
from fhough.inputs.ffts.checksums import check_sums
from fhough.inputs.ffts.headers import headers
from fhough.inputs.text import counted
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval
from fhough.sfdb.segments import union
from fhough.store.product import Product
from fhough.store.times import read_times, write_times
from fhough.terminal import log, progress_of


def verified_files(products: Products, dataset: str, span: Interval) -> set[str]:
    """The paths of those of a span's files that this rule has passed, and that are unchanged."""
    found: set[str] = set()
    for batch in products.sft_batches(dataset, span):
        with contextlib.suppress(InputError):  # whoever reads the files then verifies them
            read_times(products.checksums(dataset, *batch.name))
            found |= {file.path for file in batch.files if file.is_unchanged()}
    return found


def run(products: Products, output: Product, dataset: str, *name: str) -> None:
    """Write `output`, with the times of the files."""
    files, progress = products.batches(dataset)[name].files, progress_of("files")
    for k, file in enumerate(files):
        check_sums(file.path, headers(file.path, "sft"))
        progress((k + 1) / len(files))
    write_times(output, union(np.array([(file.start, file.end) for file in files])))
    log.info(f"{counted(len(files), 'file')} verified")
