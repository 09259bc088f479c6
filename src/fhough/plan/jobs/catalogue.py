"""The jobs of a plan, as the rules, the summary and `fhough status` see them."""

import functools
import json
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from fhough.errors import InputError
from fhough.plan.blocks import Block
from fhough.plan.cost import estimates
from fhough.plan.cost.estimates import Cost
from fhough.plan.jobs.products import CHUNK, Products
from fhough.plan.model import Interval, Plan, name_of, span_named
from fhough.store.product import Product

_TIME_MARGIN = 3  # for a slower core, a second search and a busy disk
_SPARE_MINUTES = 10
_RETRY_GROWTH = 2

Parts = tuple[Product, list[Product], Cost]


@dataclass(frozen=True)
class Job:
    """One run of a rule's script."""

    rule: str
    wildcards: tuple[str, ...]  # the script's arguments, and the path of its log
    output: Product
    inputs: tuple[Product, ...]
    cost: Cost

    @property
    def params(self) -> str:
        """All that the result depends on, besides the inputs."""
        return json.dumps(self.output.settings, sort_keys=True)


class Jobs:
    """Finds a job from its rule and wildcards."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.products = plan, Products(plan)
        self.find: Callable[..., Job] = functools.cache(self._find)

    def _find(self, rule: str, *wildcards: str) -> Job:
        try:
            output, inputs, estimate = getattr(self, f"_{rule}")(*wildcards)
        except (KeyError, IndexError, ValueError, TypeError, StopIteration):
            raise InputError(f"the plan has no job {rule} {' '.join(wildcards)}") from None
        return Job(rule, wildcards, output, tuple(inputs), estimate)

    def _block(self, name: str) -> Block:
        return self.plan.block_of(span_named(name))

    def _ffts(self, dataset: str, name: str) -> Parts:
        span = span_named(name)
        return self.products.ffts(dataset, span), [], estimates.ffts(self.plan, dataset, span)

    def _strain(self, dataset: str, name: str, start: str) -> Parts:
        block, (first, last) = self._block(name), self.plan.datasets[dataset].interval
        seconds = max(min(last, int(start) + CHUNK) - max(first, int(start)), block.t_fft)
        band = self.products.block_band(dataset, block)
        estimate = estimates.strain(self.plan, dataset, band, block.t_fft, seconds)
        return self.products.chunks(dataset, block)[int(start)], [], estimate

    def _strain_index(self, dataset: str, name: str) -> Parts:
        block = self._block(name)
        chunks = list(self.products.chunks(dataset, block).values())
        return (
            self.products.strain_index(dataset, block),
            chunks,
            Cost(estimates.START_UP, 1e9, 1e6),
        )

    def _peakmap(self, dataset: str, name: str) -> Parts:
        span, made = span_named(name), self.products
        estimate = estimates.peakmap(self.plan, dataset, span)
        return made.peakmap(dataset, span), [made.sfdb(dataset, span)], estimate

    def _hough(self, name: str, dataset: str, patch: str) -> Parts:
        span, (number, count) = span_named(name), map(int, patch.split("of"))
        patches = self.products.hough(dataset, span)
        if count != len(patches):
            raise IndexError(patch)
        first = self.find("hough", name, dataset, f"1of{count}") if number != 1 else None
        estimate = first.cost if first else estimates.hough(self.plan, dataset, span, count)
        return patches[number - 1], [self.products.peakmap(dataset, span)], estimate

    def _data(self, span: Interval, *, sfdb: bool) -> list[Product]:
        kinds = [self.products.peakmap, self.products.sfdb][: 1 + sfdb]
        return [kind(dataset, span) for dataset in self.plan.datasets for kind in kinds]

    def _patches(self, span: Interval) -> list[Product]:
        return [patch for name in self.plan.datasets for patch in self.products.hough(name, span)]

    def _coincide(self, name: str) -> Parts:
        span = span_named(name)
        inputs = self._data(span, sfdb=False) + self._patches(span)
        return self.products.coincidences(span), inputs, estimates.coincide(self.plan, span)

    def _followup(self, name: str) -> Parts:
        span = span_named(name)
        inputs = [self.products.coincidences(span), *self._data(span, sfdb=True)]
        return self.products.followup(span), inputs, estimates.followup(self.plan, span)

    def _limits(self, name: str) -> Parts:
        span = span_named(name)
        inputs = [
            self.products.coincidences(span),
            *self._data(span, sfdb=True),
            *self._patches(span),
        ]
        return self.products.limits(span), inputs, estimates.limits(self.plan, span)

    def _gather(self) -> Parts:
        inputs = [self.products.followup(span) for span in self.plan.spans]
        return self.products.result(), inputs, estimates.gather(self.plan)

    def _upper_limits(self) -> Parts:
        inputs = [self.products.result(), *map(self.products.limits, self.plan.spans)]
        return self.products.upper_limits(), inputs, Cost(30 + len(inputs) / 20, 1e9, 1e6)

    def _report(self) -> Parts:
        tables = [self.products.result()]
        if self.plan.config.limits.compute:
            tables.append(self.products.upper_limits())
        settings: Mapping[str, object] = {
            "tables": [table.key for table in tables],
            "config": self.plan.config.model_dump(mode="json", exclude={"jobs"}),
        }
        return (
            Product(f"{self.plan.config.output}/report.html", settings),
            tables,
            estimates.gather(self.plan),
        )

    def of_block(self, block: Block) -> Iterator[Job]:
        """The jobs that make a block's SFDB from strain."""
        name = name_of(block[:2])
        for dataset, data in self.plan.datasets.items():
            if data.settings.format == "strain":
                for start in self.products.chunks(dataset, block):
                    yield self.find("strain", dataset, name, str(start))
                yield self.find("strain_index", dataset, name)

    def of_span(self, span: Interval) -> Iterator[Job]:
        """A span's own jobs, in the order in which they can run."""
        name = name_of(span)
        for dataset, data in self.plan.datasets.items():
            if data.settings.format != "strain":
                yield self.find("ffts", dataset, name)
            yield self.find("peakmap", dataset, name)
            count = len(self.products.hough(dataset, span))
            for k in range(count):
                yield self.find("hough", name, dataset, f"{k + 1}of{count}")
        for rule in ["coincide", "followup"] + ["limits"] * self.plan.config.limits.compute:
            yield self.find(rule, name)

    def final(self) -> list[Job]:
        """The jobs that gather all spans."""
        rules = ["gather", *["upper_limits"] * self.plan.config.limits.compute, "report"]
        return [self.find(rule) for rule in rules]

    def log(self, job: Job) -> str:
        """Where a job's messages go."""
        return "/".join([self.plan.config.output, "logs", job.rule, *job.wildcards]) + ".log"

    def megabytes(self, job: Job, attempt: int = 1) -> int:
        """The memory to ask for, which grows with each retry."""
        return math.ceil(job.cost.memory / 1e8 * self._factor(attempt)) * 100

    def minutes(self, job: Job, attempt: int = 1) -> int:
        """The run time to ask for, which grows with each retry."""
        return math.ceil(
            (_SPARE_MINUTES + _TIME_MARGIN * job.cost.seconds / 60) * self._factor(attempt)
        )

    def _factor(self, attempt: int) -> float:
        return float(self.plan.config.jobs.resource_factor * _RETRY_GROWTH ** (attempt - 1))
