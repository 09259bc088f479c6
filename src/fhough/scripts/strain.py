"""Rule `strain`: the SFDBs of all blocks of a pass, from one reading of a stretch of strain."""

import contextlib
import os
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fhough import memory
from fhough.arrays import Array, Floats
from fhough.errors import InputError
from fhough.inputs.remote.addresses import is_address
from fhough.inputs.strain.dataset import injected_seconds, strain_of
from fhough.inputs.strain.opened import StrainFile
from fhough.inputs.strain.supply import FileError, Supply
from fhough.inputs.strain.usable import require_usable, usual_range
from fhough.inputs.survey import InputFile
from fhough.plan.blocks import Block
from fhough.plan.jobs import reading
from fhough.plan.jobs.products import Products
from fhough.plan.model import STRETCH, Plan, name_of
from fhough.plan.progress.chunks import made_until, stretches_of
from fhough.sfdb.glitches import EVENT
from fhough.sfdb.segments import coverage, intersection
from fhough.sfdb.strain import strain_to_ffts
from fhough.sfdb.weighting import weigh
from fhough.store.ledger import HIDDEN
from fhough.store.product import Product
from fhough.store.sfdb import writing_sfdb
from fhough.store.tables import write_times
from fhough.terminal import log, progress_of

_CONNECTIONS = 4  # to servers, of all jobs together


def _most_ffts(wanted: Floats, start: int, end: int, t_fft: float) -> int:
    """How many of those that begin within some GPS times hold any of the `wanted` ones."""
    halves = np.arange(np.ceil(2 * start / t_fft), np.ceil(2 * end / t_fft))
    return int(np.count_nonzero(coverage(wanted, (halves + 1) * t_fft / 2, t_fft)))


class _Pass:
    """Turns a dataset's strain into chunks, and leaves those that are there already."""

    def __init__(
        self, products: Products, dataset: str, blocks: list[Block], supply: Supply
    ) -> None:
        self._products, self._plan, self._blocks = products, products.plan, blocks
        self._data, self._supply = products.plan.datasets[dataset], supply
        self._nyquist = max(file.high for file in self._data.files)  # Hz; 0 until one is fetched

    def _with_rate(self, files: Sequence[InputFile]) -> list[InputFile]:
        for file in files:
            if not self._nyquist and (found := self._supply.open(file)):
                self._nyquist = found.rate / 2
        return [replace(file, high=self._nyquist) for file in files if self._nyquist]

    def _usable(self) -> tuple[float, float]:
        data = self._data
        if data.usable and not all(is_address(file.path) for file in data.files):
            return data.usable
        return usual_range(data.detector, 2 * self._nyquist or np.inf)

    def _make(self, blocks: list[Block], start: int, end: int) -> None:
        plan, name, longest = self._plan, self._data.name, max(block.t_fft for block in blocks)
        files, segments = reading.strain_inputs(self._data, (start, end), longest)
        files, wanted = self._with_rate(files), np.reshape(segments, (-1, 2))
        require_usable(self._usable(), name, plan.config.search.frequency)
        injected: list[Floats] = []
        flagged: list[bool] = []

        def open_file(file: InputFile) -> StrainFile | None:
            if found := self._supply.open(file):
                injected.append(injected_seconds(found))
                flagged.append(found.flags_injections)
            return found

        events: list[list[Array]] = [[np.empty(0, EVENT)] for _ in blocks]
        with contextlib.ExitStack() as stack:
            chunks = [self._products.chunk(name, block, start, end) for block in blocks]
            counts = (_most_ffts(wanted, start, end, block.t_fft) for block in blocks)
            writers = list(map(stack.enter_context, map(writing_sfdb, chunks, counts)))
            if files and segments:
                first, last = max(start, int(wanted.min() - longest)), min(end, int(wanted.max()))
                bands = [(reading.block_band(plan, name, b), int(b.t_fft)) for b in blocks]
                cleaning, strain = plan.config.glitches, strain_of(files, wanted, open_file)
                threshold = cleaning.threshold if cleaning.remove else None
                progress = progress_of("FFTs")
                for k, part, removed in strain_to_ffts(strain, (first, last), bands, threshold):
                    writers[k].add(weigh(part))
                    events[k].append(removed)
                    progress((part.start.max(initial=first) - first) / (last - first))
            for block, writer, ours in zip(blocks, writers, events, strict=True):
                writer.extras = {
                    "glitches": np.concatenate(ours),
                    "usable": np.array(self._usable()),
                }
                writer.extras["files"] = np.array([os.fsencode(f.name) for f in files], bytes)
                if any(flagged):
                    writer.extras["injected"] = intersection(np.concatenate(injected), wanted)
                made = f"{len(writer)} FFTs, {len(writer.extras['glitches'])} glitches removed"
                log.info(f"{name_of(block[:2])} Hz from GPS {start}: {made}")

    def convert(self, stretch: int) -> None:
        """Make what a stretch lacks, in as few chunks as the room for fetched files allows."""
        data, last = self._data, stretch + STRETCH
        done = {b: made_until(self._products, data.name, b, stretch) for b in self._blocks}
        longest = max(block.t_fft for block in self._blocks)
        while (start := min(done.values())) < last:
            # A job that was killed may have left some blocks a chunk behind.
            blocks = [block for block, time in done.items() if time == start]
            end = min((time for time in done.values() if time > start), default=last)
            self._supply.keep_only(reading.strain_inputs(data, (start, last), longest)[0])
            if left_out := self._supply.fetch(
                reading.strain_inputs(data, (start, end), longest)[0]
            ):
                end = int(left_out.start - longest - reading.MARGIN)
                if end <= start:
                    raise InputError(
                        f"jobs.download_gb: {self._plan.config.jobs.download_gb:g} leaves no room "
                        f"for {left_out.name} beside the other files of one FFT; raise it"
                    )
            self._make(blocks, start, end)
            done |= dict.fromkeys(blocks, end)


def _download_folder(plan: Plan, dataset: str, number: int) -> Path:
    """That of one job. Those that no job of the plan will use are deleted."""
    root = Path(plan.config.output, HIDDEN, "downloads")
    for folder in set(root.glob("*")) - {root / f"{d}-{n}" for d, n in plan.downloads}:
        shutil.rmtree(folder, ignore_errors=True)
    return root / f"{dataset}-{number}"


def run(products: Products, output: Product, dataset: str, number: str, *start: str) -> None:
    """Write the chunks of the stretch at `start`, or of all; and then `output`."""
    memory.recycle()
    plan, settings = products.plan, products.plan.datasets[dataset].settings
    shares = max(len(plan.downloads), 1)
    room, connections = 1e9 * plan.config.jobs.download_gb / shares, max(_CONNECTIONS // shares, 1)
    folder = _download_folder(plan, dataset, int(number))
    supply = Supply(
        folder, room, connections, settings.channel, settings.quality, plan.datasets[dataset].flags
    )
    ours = _Pass(products, dataset, plan.pass_blocks[int(number)], supply)
    stretches = stretches_of(products, dataset, number, *start)
    try:
        for stretch in stretches:
            ours.convert(stretch)
    except FileError as error:
        raise InputError(
            f"{error}. To go on without it, as a gap, add `skip: [{error.file.name}]` to "
            f"datasets.{dataset}"
        ) from error
    supply.keep_only([])
    write_times(output, np.add.outer(stretches, [0.0, STRETCH]))
