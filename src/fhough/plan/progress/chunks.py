"""How much of an SFDB from strain is on disk. Snakemake knows only the jobs that make it."""

from collections.abc import Collection
from pathlib import Path

from fhough.errors import InputError, UnreadableError
from fhough.plan.blocks import Block
from fhough.plan.jobs.catalogue import Job, Jobs
from fhough.plan.jobs.products import Products
from fhough.plan.model import STRETCH
from fhough.store.ledger import Ledger
from fhough.store.product import Product


def made_chunks(products: Products, dataset: str, block: Block, stretch: int) -> list[Product]:
    """Those that follow each other from the beginning of a stretch, with the plan's settings."""
    from fhough.store import hdf5  # too heavy for a job's Snakefile

    found, start = list[Product](), stretch
    while start < stretch + STRETCH:
        try:
            stamp = hdf5.read_stamp(Product(products.chunk_path(dataset, block, start)), "sfdb")
            chunk = products.chunk(dataset, block, start, stamp["settings"].get("end", start))
            chunk.check(stamp)
        except UnreadableError:
            raise
        except InputError:
            break
        found.append(chunk)
        start = chunk.settings["end"]
    return found


def made_until(products: Products, dataset: str, block: Block, stretch: int) -> int:
    """The GPS time at which those end."""
    if stretch not in products.stretches(dataset, block):  # only longer FFTs reach into it
        return stretch + STRETCH
    made = made_chunks(products, dataset, block, stretch)
    return int(made[-1].settings["end"]) if made else stretch


def stretches_of(products: Products, dataset: str, number: str, *start: str) -> list[int]:
    """Those of a `strain` or `fetch` job, from its wildcards."""
    blocks = products.plan.pass_blocks[int(number)]
    return list(map(int, start)) or products.stretches(dataset, *blocks)


def lacking_chunks(jobs: Jobs, blocks: Collection[Block]) -> list[Job]:
    """The `strain` and `fetch` jobs that have not left all chunks of some blocks on disk."""
    plan, products = jobs.plan, jobs.products
    return [
        job
        for dataset, data in plan.datasets.items()
        if data.settings.is_strain
        for number, ours in plan.pass_blocks.items()
        for job in jobs.of_pass(dataset, number)
        if any(
            made_until(products, dataset, block, stretch) < stretch + STRETCH
            for block in set(ours) & set(blocks)
            for stretch in stretches_of(products, *job.wildcards)
        )
    ]


def reopen_passes(jobs: Jobs) -> None:
    """Take back the word of each job whose chunks have been deleted or damaged since."""
    for job in lacking_chunks(jobs, jobs.plan.block_spans):
        if (path := Path(job.output.path)).exists():
            Ledger(jobs.plan.config.output).discard(path)
