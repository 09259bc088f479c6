"""Each product of a plan: where it is, and exactly which settings it depends on.

A product's settings are its job's `params`, so a change to them reruns the job, and they are stored
in the file, so a stale one is refused. They include the keys of the products that it is made from.
"""

import functools
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fhough.arrays import Floats
from fhough.inputs.survey import InputFile
from fhough.plan.blocks import Block
from fhough.plan.cost import estimates
from fhough.plan.jobs import reading
from fhough.plan.jobs.batches import Batch, batches_of
from fhough.plan.model import STRETCH, Interval, Plan, name_of
from fhough.sfdb.segments import difference
from fhough.store.product import Product, digest

RESULT_VERSIONS = {
    "checksums": 1,
    "ffts": 2,
    "strain": 3,
    "strain_index": 2,
    "peakmap": 4,
    "hough": 4,
    "coincide": 5,
    "followup": 8,
    "limits": 8,
    "injections": 6,
    "gather": 7,
}
"""Raise a stage's number when a change to the code alters its results: its jobs then rerun."""

_OF_DATA = ("checksums", "ffts", "strain", "strain_index", "peakmap")


def _keys(products: Iterable[Product]) -> str:
    """A setting that stands for some products."""
    return digest([product.key for product in products])


def _fingerprint(files: Iterable[InputFile]) -> str:
    return digest([file.fingerprint for file in files])


class Products:
    """The products of a plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._config = plan, plan.config
        # Many jobs ask for each of these. The caches are this object's, and end with it.
        of_files = self.batches, self.sft_batches, self.checksums, self.stretches, self.sfdb_files
        of_data = self._times, self.ffts, self.chunk, self.strain_index, self.sfdb
        of_spans = self.peakmap, self.patches, self.patch_cost, self.coincidences, self.followup
        for method in (*of_files, *of_data, *of_spans, self.limits, self.result):
            setattr(self, method.__name__, functools.cache(method))

    def _product(self, stage: str, path: str, **settings: Any) -> Product:
        folder = self.plan.data_folder if stage in _OF_DATA else self._config.output
        return Product(f"{folder}/{path}", {stage: RESULT_VERSIONS[stage], **settings})

    def of_plan(self, plan: Plan) -> "Products":
        """The same kind of products for one of the plan's `strips`."""
        return Products(plan)

    def lines(self, dataset: str, span: Interval) -> Floats:
        """The known lines (n, 2) in a span's data, less the ranges whose vetoes are lifted."""
        lines = self.plan.datasets[dataset].lines_in(reading.stored_band(self.plan, dataset, span))
        # A line of no width would be an empty interval.
        return difference(lines + np.array([0, 1e-9]), np.array(self._config.vetoes.lift))

    def _times(self, dataset: str) -> str:
        return digest(self.plan.datasets[dataset].segments)

    def batches(self, dataset: str) -> dict[tuple[str, ...], Batch]:
        """A dataset's files in batches, by their names."""
        return {batch.name: batch for batch in batches_of(self.plan.datasets[dataset].files)}

    def sft_batches(self, dataset: str, span: Interval) -> list[Batch]:
        """The batches of SFTs that a span reads."""
        if self.plan.datasets[dataset].settings.format != "sft":
            return []
        low, high = reading.read_band(self.plan, dataset, span)
        return [b for b in self.batches(dataset).values() if b.band[1] >= low and b.band[0] <= high]

    def checksums(self, dataset: str, *name: str) -> Product:
        """Says that a batch of SFTs is sound."""
        files = _fingerprint(self.batches(dataset)[name].files)
        return self._product(
            "checksums", f"checksums/{dataset}/{'/'.join(name)}.parquet", files=files
        )

    def ffts(self, dataset: str, span: Interval) -> Product:
        """A span's SFDB, from stored FFTs or a simulation."""
        data, band = self.plan.datasets[dataset], reading.stored_band(self.plan, dataset, span)
        t_fft = self.plan.block_of(span).t_fft
        files = reading.band_files(self.plan, dataset, span)
        settings: dict[str, Any] = {"files": _fingerprint(files)}
        if data.settings.format == "simulated":
            settings = {
                "seed": f"{dataset} {data.settings.seed}",
                "asd": digest(reading.asd_about(data, band)),
                "signals": list(map(asdict, reading.signals(self.plan, dataset, span))),
                "disturbed": data.settings.disturbed,
            }
        return self._product(
            "ffts",
            f"sfdb/{dataset}/{name_of(span)}.h5",
            detector=data.detector,
            band=band,
            t_fft=t_fft,
            interlaced_anew=not self.plan.keeps_ffts(dataset, t_fft),
            segments=self._times(dataset),
            window=data.windows,
            interval=data.interval,
            **settings,
        )

    def stretches(self, dataset: str, *blocks: Block) -> list[int]:
        """As `reading.stretches`."""
        return reading.stretches(self.plan, dataset, blocks)

    def _cleaning(self, dataset: str) -> dict[str, Any]:
        data = self.plan.datasets[dataset]
        settings = data.settings.model_dump(include={"channel", "quality"})
        return settings | {
            "detector": data.detector,
            "glitches": self._config.glitches.model_dump(),
        }

    def chunk_path(self, dataset: str, block: Block, start: int) -> str:
        """Where the `chunk` is that begins at a GPS time."""
        return f"{self.plan.data_folder}/sfdb/{dataset}/block{name_of(block[:2])}/{start}.h5"

    def chunk(self, dataset: str, block: Block, start: int, end: int) -> Product:
        """The FFTs of a block of strain that begin within some GPS times.

        That is a whole stretch, unless its files are more than `jobs.download_gb` lets in at once.
        """
        data = self.plan.datasets[dataset]
        files, segments = reading.strain_inputs(data, (start, end), block.t_fft)
        settings = {"strain": RESULT_VERSIONS["strain"], "start": start, "end": end}
        own = {"band": reading.block_band(self.plan, dataset, block), "t_fft": block.t_fft}
        inputs = {"segments": digest(segments), "files": _fingerprint(files)}
        path = self.chunk_path(dataset, block, start)
        return Product(path, settings | own | inputs | self._cleaning(dataset))

    def strain_read(self, dataset: str, number: int, start: int | None = None) -> Product:
        """Says that a pass has made its blocks' chunks of one stretch, or of all fetched strain.

        The chunks are no job's outputs, which Snakemake would delete before it tries again.
        """
        data = self.plan.datasets[dataset]
        files, segments = list(data.files), list(data.segments)
        if start is not None:
            files, segments = reading.stretch_inputs(self.plan, dataset, start)
        name = f"fetched{number}" if start is None else f"read{number}/{start}"
        inputs = {"segments": digest(segments), "files": _fingerprint(files)}
        path = f"sfdb/{dataset}/{name}.parquet"
        return self._product("strain", path, **inputs, **self._cleaning(dataset))

    def strain_reads(self, dataset: str, block: Block) -> list[Product]:
        """Those that a block waits for."""
        number = self.plan.pass_of(block)
        starts = [None] if self.plan.datasets[dataset].remote else self.stretches(dataset, block)
        return [self.strain_read(dataset, number, start) for start in starts]

    def strain_index(self, dataset: str, block: Block) -> Product:
        """Lists all chunks of a block, so that a span's jobs have one input, not hundreds."""
        data, starts = self.plan.datasets[dataset], self.stretches(dataset, block)
        return self._product(
            "strain_index",
            f"sfdb/{dataset}/block{name_of(block[:2])}.parquet",
            chunks=_keys(self.chunk(dataset, block, start, start + STRETCH) for start in starts),
            interval=data.interval,
            from_gwosc=data.from_gwosc,
        )

    def sfdb(self, dataset: str, span: Interval) -> Product:
        """What a span's jobs wait for before they read the SFDB. Another search's has no path."""
        settings = self.plan.datasets[dataset].settings
        if settings.format == "sfdb":
            files = _fingerprint(reading.band_files(self.plan, dataset, span))
            return Product("", {"files": files, "segments": self._times(dataset)})
        if settings.is_strain:
            return self.strain_index(dataset, self.plan.block_of(span))
        return self.ffts(dataset, span)

    def sfdb_files(self, dataset: str, span: Interval) -> list[Product]:
        """The files that hold a span's FFTs. Those of strain are known once its index is made."""
        settings = self.plan.datasets[dataset].settings
        if settings.format == "sfdb":
            return [Product(file.path) for file in reading.band_files(self.plan, dataset, span)]
        if not settings.is_strain:
            return [self.ffts(dataset, span)]
        from fhough.store.tables import read_index  # too heavy for a job's Snakefile

        block, chunks = self.plan.block_of(span), read_index(self.sfdb(dataset, span)).chunks
        return [self.chunk(dataset, block, each.start, each.end or 0) for each in chunks]

    def peakmap(self, dataset: str, span: Interval) -> Product:
        """A span's peakmap with its vetoes."""
        search, vetoes = self._config.search, self._config.vetoes
        band = reading.stored_band(self.plan, dataset, span)
        lines = self.plan.datasets[dataset].lines_in(band).tolist() if vetoes.known_lines else []
        vetoed = reading.vetoed_injections(self.plan, dataset, span)
        return self._product(
            "peakmap",
            f"peakmaps/{dataset}/{name_of(span)}.h5",
            sfdb=self.sfdb(dataset, span).key,
            band=band,
            statistic=search.votes,
            noise_level=search.noise_level,
            peak_threshold=search.peak_threshold,
            vetoes=vetoes.model_dump(
                exclude={"second_search", "lift", "known_lines", "injections"}
            ),
            lift=[pair for pair in vetoes.lift if pair[1] >= band[0] and pair[0] <= band[1]],
            lines=digest(lines),
            injections=digest(list(map(asdict, vetoed))),
        )

    def taken_out(self, span: Interval) -> list[Product]:
        """The tables whose survivors a span is searched without."""
        return []

    def _strip(self, search: str, span: Interval, suffix: str) -> list[Product]:
        """The patches of one of `Plan.strips`. Their settings stay as when it was added."""
        plan, first = self.plan.strips(search, span)[suffix]
        grid, data = plan.search_grid(search, span), self if first is plan else self.of_plan(first)
        stored = plan.patches.get(plan.place(span))  # a plan of format 1 has none
        count = stored[search + suffix] if stored else estimates.patches(plan, search, span)
        shared = {
            "peakmaps": [data.peakmap(name, span).key for name in plan.searches[search]],
            "taken_out": _keys(self.taken_out(span)),
            "statistic": self._config.search.statistic,
            "bands": plan.bands(span),
            "grid": grid.settings.model_dump(),
            "length": grid.length,
            "interval": grid.interval,
            "ref_time": plan.ref_time,
            "second_search": self._config.vetoes.second_search,
        }
        paths = [f"hough/{name_of(span)}/{search}/{k + 1}of{count}{suffix}" for k in range(count)]
        return [
            self._product("hough", f"{path}.parquet", patch=(k, count), **shared)
            for k, path in enumerate(paths)
        ]

    def patches(self, search: str, span: Interval) -> dict[str, Product]:
        """The first-level candidates of a span, in one of `Plan.searches`, by patch."""
        strips = (self._strip(search, span, suffix) for suffix in self.plan.strips(search, span))
        return {Path(each.path).stem: each for strip in strips for each in strip}

    def hough(self, search: str, span: Interval) -> list[Product]:
        """The same without their names."""
        return list(self.patches(search, span).values())

    def patch_plan(self, search: str, span: Interval, patch: str) -> Plan:
        """That of the strip in which a patch lies."""
        return self.plan.strips(search, span)["".join(patch.partition("-")[1:])][0]

    def patch_cost(self, search: str, span: Interval, others: str) -> estimates.Cost:
        """What a patch takes whose name ends in `others`, as 2of3 does in 3."""
        count = int(others.partition("-")[0])
        return estimates.hough(self.patch_plan(search, span, others), search, span, count)

    def coincidences(self, span: Interval) -> Product:
        """A span's ranked and verified coincidences."""
        lines = [self.lines(name, span).tolist() for name in self.plan.datasets]
        return self._product(
            "coincide",
            f"coincidences/{name_of(span)}.parquet",
            hough=[(name, _keys(self.hough(name, span))) for name in self.plan.searches],
            coincidence=self._config.coincidence.model_dump(),
            verification=self._config.verification.model_dump(),
            lines=digest(lines),
            kept=self.plan.first_grid(span).kept,
        )

    def followup(self, span: Interval) -> Product:
        """The same rows after their follow-up."""
        settings = self._config.followup.model_dump()
        path = f"followup/{name_of(span)}.parquet"
        return self._product("followup", path, coincidences=self.coincidences(span).key, **settings)

    def limits(self, span: Interval) -> Product:
        """A span's injections and upper limits."""
        return self._product(
            "limits",
            f"limits/{name_of(span)}.parquet",
            coincidences=self.coincidences(span).key,
            followup=self._config.followup.model_dump(),
            bands=self.plan.limited_bands(span),
            **self._config.limits.model_dump(include={"confidence", "injections", "seed"}),
        )

    def result(self, folder: str = "") -> Product:
        """The table of candidates."""
        return self._product(
            "gather",
            f"{folder}candidates.parquet",
            followup=_keys(map(self.followup, self.plan.spans)),
            background=digest(self.plan.background_bands),
            injections=digest(list(map(asdict, self.plan.injections))),
            veto_injections=self._config.vetoes.injections,
        )

    def upper_limits(self, folder: str = "") -> Product:
        """The table of upper limits."""
        return self._product(
            "gather",
            f"{folder}upper_limits.parquet",
            limits=_keys([self.result(), *map(self.limits, self.plan.limited_spans)]),
            age=self._config.search.age,
            distance=self._config.search.distance,
            calibration_error=self._config.limits.calibration_error,
        )

    def hardware_injections(self) -> Product:
        """What became of those within the frequencies searched."""
        return self._product("injections", "injections.parquet", result=self.result().key)

    def of_targets(self, name: str, products: Iterable[Product]) -> Product:
        """A table that joins one of each target's."""
        names = [target.name for target in self.plan.targets]
        return self._product("gather", name, tables=_keys(products), targets=names)
