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
    target: str = ""  # its folder, in a search of several

    @property
    def name(self) -> str:
        """For messages."""
        return " ".join([self.rule, *self.wildcards]) + f" of {self.target}" * bool(self.target)

    @property
    def params(self) -> str:
        """All that the result depends on, besides the inputs."""
        return json.dumps(self.output.settings, sort_keys=True)


class Jobs:
    """Finds a job from its rule and wildcards."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.products = plan, Products(plan)
        self.find: Callable[..., Job] = functools.cache(self._find)
        self._of_targets = {"": self.products} | {
            name: Products(each) for name, each in plan.each_target.items() if name
        }

    def products_of(self, rule: str = "", target: str = "") -> Products:
        """Those that a rule's jobs make and read."""
        products = self._of_targets[target]
        return false_earth(products) if rule.startswith(PREFIX) else products

    def _find(self, rule: str, *wildcards: str, target: str = "") -> Job:
        try:
            output, inputs, estimate = RULES[rule].job(self.products_of(rule, target), *wildcards)
        except (KeyError, IndexError, ValueError, TypeError, StopIteration):
            raise InputError(f"the plan has no job {rule} {' '.join(wildcards)}") from None
        return Job(rule, wildcards, output, tuple(p for p in inputs if p.path), estimate, target)

    @functools.cached_property
    def _checksums(self) -> dict[tuple[str, ...], Block]:
        """The wildcards of those jobs, each with the first block that needs it."""
        plan, found = self.plan, dict[tuple[str, ...], Block]()
        for dataset, span in itertools.product(plan.datasets, plan.spans):
            for batch in self.products.sft_batches(dataset, span):
                found.setdefault((dataset, *batch.name), plan.block_of(span))
        return found

    def of_pass(self, dataset: str, number: int) -> list[Job]:
        """The jobs that go through a dataset's strain once."""
        if self.plan.datasets[dataset].remote:
            return [self.find("fetch", dataset, str(number))]
        starts = self.products.stretches(dataset, *self.plan.pass_blocks[number])
        return [self.find("strain", dataset, str(number), str(start)) for start in starts]

    def of_block(self, block: Block) -> Iterator[Job]:
        """The jobs that read input files through. Each belongs to the first block that needs it."""
        firsts = self._checksums.items()
        yield from (self.find("checksums", *job) for job, first in firsts if first == block)
        for dataset, data in self.plan.datasets.items():
            if data.settings.is_strain:
                if block == self.plan.read_with(block)[0]:
                    yield from self.of_pass(dataset, self.plan.pass_of(block))
                yield self.find("strain_index", dataset, name_of(block[:2]))

    def of_span(self, span: Interval) -> Iterator[Job]:
        """A span's own jobs, in the order in which they can run."""
        name = name_of(span)
        for dataset, data in self.plan.datasets.items():
            if data.settings.has_span_ffts:
                yield self.find("ffts", dataset, name)
            yield self.find("peakmap", dataset, name)
        for target in self.plan.each_target:
            yield from self._search(span, target)
            if self.plan.config.limits.wanted_in(span):
                yield self.find("limits", name, target=target)
            for band in self.plan.background_bands:
                if span[0] <= band[0] < span[1]:
                    yield from self._search(band, target, PREFIX)

    def _search(self, span: Interval, target: str, prefix: str = "") -> Iterator[Job]:
        for search in self.plan.searches:
            for patch in self.products_of(prefix, target).patches(search, span):
                yield self.find(f"{prefix}hough", name_of(span), search, patch, target=target)
        for rule in ("coincide", "followup"):
            yield self.find(prefix + rule, name_of(span), target=target)

    def final(self) -> list[Job]:
        """The jobs that gather all spans. The last ends the search."""
        rules = ["gather", *["upper_limits"] * self.plan.config.limits.compute]
        rules += [*["injections"] * bool(self.plan.searched_injections), "report"]
        ours = [self.find(rule, target=each) for each in self.plan.each_target for rule in rules]
        return [*ours, self.find("targets")] if ours[0].target else ours

    def every(self) -> list[Job]:
        """All jobs, in an order in which they can run."""
        shared, own = map(self.of_block, self.plan.block_spans), map(self.of_span, self.plan.spans)
        return [*itertools.chain(*shared, *own), *self.final()]

    @functools.cached_property
    def receipt(self) -> str:
        """A file named by all the settings, which the last job makes.

        Snakemake notices changed settings only by its records in the working folder. Where those
        are lost, this runs the last job all the same, and that refuses the stale results.
        """
        return f"{self.plan.config.output}/plans/{self.final()[-1].output.key}.done"

    def folder(self, job: Job) -> str:
        """The output folder of a job's own search."""
        return self.products_of(target=job.target).plan.config.output

    def log(self, job: Job) -> str:
        """Where a job's messages go."""
        return "/".join([self.folder(job), "logs", job.rule, *job.wildcards]) + ".log"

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
        every = [job for job in self.every() if job.rule != "fetch"]  # it runs on no node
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
                    f"{job.name} may need; raise it{cure}"
                )

    def _factor(self, attempt: int) -> float:
        return float(self.plan.config.jobs.resource_factor * _RETRY_GROWTH ** (attempt - 1))
