"""Each product of a plan: where it is, and exactly which settings it depends on.

A product's settings are its job's `params`, so a change to them reruns the job, and they are stored
in the file, so a stale one is refused. They include the keys of the products that it is made from.
"""

import functools
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from fhough.arrays import Floats
from fhough.inputs.survey import InputFile
from fhough.plan.blocks import Block
from fhough.plan.cost import estimates
from fhough.plan.jobs import reading
from fhough.plan.jobs.batches import Batch, batches_of
from fhough.plan.model import Interval, Plan, name_of
from fhough.sfdb.segments import difference
from fhough.store.product import Product, digest

RESULT_VERSIONS = {
    "checksums": 1,
    "injection_times": 1,
    "ffts": 2,
    "strain": 2,
    "strain_index": 1,
    "peakmap": 4,
    "hough": 4,
    "coincide": 5,
    "followup": 8,
    "limits": 8,
    "injections": 6,
    "gather": 7,
}
"""Raise a stage's number when a change to the code alters its results: its jobs then rerun."""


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
        of_files = self.batches, self.sft_batches, self.flagged_batches, self.checksums
        of_data = self._times, self.injection_times, self.ffts, self.chunks, self.strain_index
        of_spans = self.peakmap, self.hough, self.patch_cost, self.coincidences, self.followup
        for method in (*of_files, *of_data, *of_spans, self.limits, self.result):
            setattr(self, method.__name__, functools.cache(method))

    def _product(self, stage: str, path: str, **settings: Any) -> Product:
        return Product(f"{self._config.output}/{path}", {stage: RESULT_VERSIONS[stage], **settings})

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

    def _of_batch(self, stage: str, dataset: str, name: tuple[str, ...], **more: Any) -> Product:
        path, batch = f"{stage}/{dataset}/{'/'.join(name)}.parquet", self.batches(dataset)[name]
        return self._product(stage, path, files=_fingerprint(batch.files), **more)

    def sft_batches(self, dataset: str, span: Interval) -> list[Batch]:
        """The batches of SFTs that a span reads."""
        if self.plan.datasets[dataset].settings.format != "sft":
            return []
        low, high = reading.read_band(self.plan, dataset, span)
        return [b for b in self.batches(dataset).values() if b.band[1] >= low and b.band[0] <= high]

    def checksums(self, dataset: str, *name: str) -> Product:
        """Says that a batch of SFTs is sound."""
        return self._of_batch("checksums", dataset, name)

    def flagged_batches(self, dataset: str) -> list[Batch]:
        """The batches of strain, if hardware injections are listed and it says when they were."""
        flagged = any(file.flags_injections for file in self.plan.datasets[dataset].files)
        return list(self.batches(dataset).values()) if flagged and self.plan.injections else []

    def injection_times(self, dataset: str, *name: str) -> Product:
        """When one of those has hardware injections."""
        settings = self.plan.datasets[dataset].settings.model_dump(include={"channel", "quality"})
        return self._of_batch("injection_times", dataset, name, **settings)

    def all_injection_times(self, datasets: Iterable[str]) -> list[Product]:
        """Those of every batch of some datasets."""
        return [self.injection_times(d, *b.name) for d in datasets for b in self.flagged_batches(d)]

    def veto_times(self, dataset: str, span: Interval) -> list[Product]:
        """What tells when it leaves them out."""
        vetoed = reading.vetoed_injections(self.plan, dataset, span)
        return self.all_injection_times([dataset] if vetoed else [])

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
            **settings,
        )

    def chunks(self, dataset: str, block: Block) -> dict[int, Product]:
        """The SFDB of a block of strain, by the GPS time at which each chunk starts."""
        data, found = self.plan.datasets[dataset], {}
        first = int(data.interval[0] - block.t_fft) // reading.CHUNK * reading.CHUNK
        for start in range(first, math.ceil(data.interval[1]), reading.CHUNK):
            files, segments = reading.chunk_inputs(self.plan, dataset, block, start)
            if segments and (files or data.missing):
                found[start] = self._product(
                    "strain",
                    f"sfdb/{dataset}/block{name_of(block[:2])}/{start}.h5",
                    detector=data.detector,
                    start=start,
                    band=reading.block_band(self.plan, dataset, block),
                    t_fft=block.t_fft,
                    channel=data.settings.channel,
                    quality=data.settings.quality,
                    glitches=self._config.glitches.model_dump(),
                    segments=digest(segments),
                    files=_fingerprint(files),
                )
        return found

    def strain_index(self, dataset: str, block: Block) -> Product:
        """Stands for all chunks of a block, so that a span's jobs have one input, not hundreds."""
        path = f"sfdb/{dataset}/block{name_of(block[:2])}.parquet"
        return self._product(
            "strain_index", path, chunks=_keys(self.chunks(dataset, block).values())
        )

    def sfdb(self, dataset: str, span: Interval) -> Product:
        """What a span's jobs wait for before they read the SFDB."""
        if self.plan.datasets[dataset].settings.format == "strain":
            return self.strain_index(dataset, self.plan.block_of(span))
        return self.ffts(dataset, span)

    def sfdb_files(self, dataset: str, span: Interval) -> list[Product]:
        """The files that hold a span's FFTs."""
        if self.plan.datasets[dataset].settings.format == "strain":
            return list(self.chunks(dataset, self.plan.block_of(span)).values())
        return [self.ffts(dataset, span)]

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
            injection_times=_keys(self.veto_times(dataset, span)),
        )

    def taken_out(self, span: Interval) -> list[Product]:
        """The tables whose survivors a span is searched without."""
        return []

    def hough(self, search: str, span: Interval) -> list[Product]:
        """The first-level candidates of each patch of a span, in one of `Plan.searches`."""
        plan, grid = self.plan, self.plan.search_grid(search, span)
        stored = plan.patches.get(name_of(span))  # a plan of format 1 has none
        count = stored[search] if stored else estimates.patches(plan, search, span)
        shared = {
            "peakmaps": [self.peakmap(name, span).key for name in plan.searches[search]],
            "taken_out": _keys(self.taken_out(span)),
            "statistic": self._config.search.statistic,
            "bands": plan.bands(span),
            "grid": grid.settings.model_dump(),
            "length": grid.length,
            "interval": grid.interval,
            "ref_time": plan.ref_time,
            "second_search": self._config.vetoes.second_search,
        }
        folder = f"hough/{name_of(span)}/{search}"
        return [
            self._product("hough", f"{folder}/{k + 1}of{count}.parquet", patch=(k, count), **shared)
            for k in range(count)
        ]

    def patch_cost(self, search: str, span: Interval) -> estimates.Cost:
        """What each of those patches takes."""
        return estimates.hough(self.plan, search, span, len(self.hough(search, span)))

    def coincidences(self, span: Interval) -> Product:
        """A span's ranked and verified coincidences."""
        lines = [self.lines(name, span).tolist() for name in self.plan.datasets]
        return self._product(
            "coincide",
            f"coincidences/{name_of(span)}.parquet",
            hough=[(name, self.hough(name, span)[0].key) for name in self.plan.searches],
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
            injection_times=_keys(self.all_injection_times(self.plan.datasets)),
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
