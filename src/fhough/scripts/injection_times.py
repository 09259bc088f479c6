"""Rule `injection_times`: when a batch of strain files has hardware injections."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from fhough.arrays import Floats
from fhough.followup.side_lobes import with_injections_labelled
from fhough.inputs.strain.dataset import injected_seconds
from fhough.physics.motion import detector_state, sample_times
from fhough.plan.jobs.batches import Batch
from fhough.plan.jobs.products import Products
from fhough.records.results import Result
from fhough.sfdb.segments import duration, intersection, union
from fhough.store.product import Product
from fhough.store.times import read_times, write_times
from fhough.terminal import log

_SAMPLES = 128  # times at which tracks are compared


def _from_files(products: Products, dataset: str, batch: Batch) -> Floats:
    settings = products.plan.datasets[dataset].settings
    return injected_seconds(batch.files, settings.channel, settings.quality)


def injected_times(products: Products, dataset: str) -> Floats | None:
    """When (n, 2) a dataset has the plan's hardware injections, GPS s; None if no file says."""

    def times(batch: Batch) -> Floats:
        product = products.injection_times(dataset, *batch.name)
        made = Path(product.path).exists()  # `fhough followup` may come before this rule
        return read_times(product) if made else _from_files(products, dataset, batch)

    if not (batches := products.flagged_batches(dataset)):
        return None
    wanted = np.array(products.plan.datasets[dataset].segments)
    return intersection(np.concatenate(list(map(times, batches))), wanted)


def labelled(products: Products, table: Sequence[Result], *, veto: bool) -> list[Result]:
    """The rows, each with the injection that it follows while any dataset has injections."""
    datasets = products.plan.datasets
    each = [
        np.array([data.interval]) if (times := injected_times(products, name)) is None else times
        for name, data in datasets.items()
    ]
    if not len(on := union(np.concatenate(each))):
        return list(table)
    ends = np.cumsum(on[:, 1] - on[:, 0])  # s of time with injections
    elapsed = sample_times([(0, ends[-1])], _SAMPLES)
    within = np.searchsorted(ends, elapsed)
    times = on[within, 1] - (ends[within] - elapsed)
    state = detector_state(next(iter(datasets.values())).detector, times)
    return with_injections_labelled(table, products.plan.injections, state, veto)


def run(products: Products, output: Product, dataset: str, *name: str) -> None:
    """Write `output`."""
    times = _from_files(products, dataset, products.batches(dataset)[name])
    write_times(output, times)
    log.info(f"hardware injections in {duration(times):,.0f} s")
