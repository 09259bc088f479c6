"""The jobs of a plan, as the rules, the summary and `fhough status` see them."""

import functools
import itertools
import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fhough.errors import InputError
from fhough.plan.blocks import Block
from fhough.plan.cost.estimates import Cost
from fhough.plan.jobs.false_earth import PREFIX, false_earth
from fhough.plan.jobs.products import Products
from fhough.plan.jobs.rules import RULES
from fhough.plan.model import Interval, Plan, name_of
from fhough.store.product import Product

_TIME_MARGIN = 3.5  # for a slower core, a second search and a busy disk
_SPARE_MINUTES = 10
_RETRY_GROWTH = 2
_SCRATCH_MEGABYTES = 500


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

    def products_of(self, rule: str) -> Products:
        """Those that a rule's jobs make and read."""
        return false_earth(self.products) if rule.startswith(PREFIX) else self.products

    def _find(self, rule: str, *wildcards: str) -> Job:
        try:
            output, inputs, estimate = RULES[rule].job(self.products_of(rule), *wildcards)
        except (KeyError, IndexError, ValueError, TypeError, StopIteration):
            raise InputError(f"the plan has no job {rule} {' '.join(wildcards)}") from None
        return Job(rule, wildcards, output, tuple(inputs), estimate)

    @functools.cached_property
    def _of_files(self) -> dict[tuple[str, ...], Block]:
        """The jobs of batches of input files, each with the first block that needs it."""
        plan, made, found = self.plan, self.products, dict[tuple[str, ...], Block]()
        for dataset, span in itertools.product(plan.datasets, plan.spans):
            for rule, batches in (
                ("checksums", made.sft_batches(dataset, span)),
                ("injection_times", made.flagged_batches(dataset) if span == plan.spans[0] else []),
            ):
                for batch in batches:
                    found.setdefault((rule, dataset, *batch.name), plan.block_of(span))
        return found

    def of_block(self, block: Block) -> Iterator[Job]:
        """The jobs that a block's spans share: those that read input files through."""
        yield from (self.find(*job) for job, first in self._of_files.items() if first == block)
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
        yield from self._search(span)
        if self.plan.config.limits.wanted_in(span):
            yield self.find("limits", name)
        for band in self.plan.background_bands:
            if span[0] <= band[0] < span[1]:
                yield from self._search(band, PREFIX)

    def _search(self, span: Interval, prefix: str = "") -> Iterator[Job]:
        for search in self.plan.searches:
            count = len(self.products_of(prefix).hough(search, span))
            for k in range(count):
                yield self.find(f"{prefix}hough", name_of(span), search, f"{k + 1}of{count}")
        for rule in ("coincide", "followup"):
            yield self.find(prefix + rule, name_of(span))

    def final(self) -> list[Job]:
        """The jobs that gather all spans."""
        rules = ["gather", *["upper_limits"] * self.plan.config.limits.compute]
        rules += [*["injections"] * bool(self.plan.searched_injections), "report"]
        return [self.find(rule) for rule in rules]

    def every(self) -> list[Job]:
        """All jobs, in an order in which they can run."""
        shared, own = map(self.of_block, self.plan.block_spans), map(self.of_span, self.plan.spans)
        return [*itertools.chain(*shared, *own), *self.final()]

    @property
    def receipt(self) -> str:
        """A file named by all the settings, which the last job makes.

        Snakemake notices changed settings only by its records in the working folder. Where those
        are lost, this runs the last job all the same, and that refuses the stale results.
        """
        return f"{self.plan.config.output}/plans/{self.find('report').output.key}.done"

    def log(self, job: Job) -> str:
        """Where a job's messages go."""
        return "/".join([self.plan.config.output, "logs", job.rule, *job.wildcards]) + ".log"

    def megabytes(self, job: Job, attempt: int = 1) -> int:
        """The memory to ask for, which grows with each retry up to the cluster's limit."""
        wanted = math.ceil(job.cost.memory / 1e8 * self._factor(attempt)) * 100
        return int(min(wanted, 1000 * (self.plan.config.jobs.max_memory_gb or math.inf)))

    def minutes(self, job: Job, attempt: int = 1) -> int:
        """The run time to ask for, which grows likewise."""
        wanted = (_SPARE_MINUTES + _TIME_MARGIN * job.cost.seconds / 60) * self._factor(attempt)
        return int(min(math.ceil(wanted), self.plan.config.jobs.max_minutes or math.inf))

    def scratch_megabytes(self, attempt: int = 1) -> int:
        """The disk to ask for on a node. Products go to the shared one."""
        return math.ceil(_SCRATCH_MEGABYTES * self._factor(attempt))

    def check_limits(self) -> None:
        """Refuse a plan with a job that is not expected to fit the cluster's limits."""
        settings = self.plan.config.jobs
        if not (settings.max_memory_gb or settings.max_minutes):
            return
        every = self.every()
        for key, unit, needs in (
            ("max_memory_gb", "GB", [job.cost.memory / 1e9 for job in every]),
            ("max_minutes", "minutes", [job.cost.seconds / 60 for job in every]),
        ):
            limit, need = getattr(settings, key), max(needs) * settings.resource_factor
            if limit and need > limit:
                job = every[needs.index(max(needs))]
                cure = ", or narrow search.band_width" * ("span" in RULES[job.rule].wildcards)
                raise InputError(
                    f"jobs.{key}: {limit:g} is less than the {need:.3g} {unit} that the job "
                    f"{' '.join([job.rule, *job.wildcards])} may need; raise it{cure}"
                )

    def _factor(self, attempt: int) -> float:
        return float(self.plan.config.jobs.resource_factor * _RETRY_GROWTH ** (attempt - 1))
