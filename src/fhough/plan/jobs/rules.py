"""What a job of each rule writes, reads and costs. A new stage gets a line in `RULES`."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from fhough.plan.blocks import Block
from fhough.plan.cost import estimates
from fhough.plan.cost.estimates import Cost
from fhough.plan.jobs import reading
from fhough.plan.jobs.false_earth import PREFIX, false_earth
from fhough.plan.jobs.products import Products
from fhough.plan.model import STRETCH, Interval, span_named
from fhough.store.product import Product

Parts = tuple[Product, list[Product], Cost]

PASSES = ("strain", "fetch")
"""The rules that go through strain."""

_ALL_DATA = ("peakmap", "sfdb")


class Rule(NamedTuple):
    """One of the Snakefile's rules."""

    wildcards: tuple[str, ...]  # in the order in which `parts` and the script take them
    parts: Callable[..., Parts]  # of the plan's products and the wildcards' values

    def job(self, made: Products, *values: str) -> Parts:
        """Its parts, with a span or block read from its name."""
        read = {"span": span_named, "block": lambda name: made.plan.block_of(span_named(name))}
        pairs = zip(self.wildcards, values, strict=True)
        return self.parts(made, *(read.get(key, str)(value) for key, value in pairs))


def _checksums(made: Products, dataset: str, *name: str) -> Parts:
    estimate = estimates.read_through(made.batches(dataset)[name].files)
    return made.checksums(dataset, *name), [], estimate


def _ffts(made: Products, dataset: str, span: Interval) -> Parts:
    inputs = [made.checksums(dataset, *batch.name) for batch in made.sft_batches(dataset, span)]
    return made.ffts(dataset, span), inputs, estimates.ffts(made.plan, dataset, span)


def _strain(made: Products, dataset: str, number: str, start: str | None = None) -> Parts:
    plan, first = made.plan, None if start is None else int(start)
    if (first is None) != bool(plan.datasets[dataset].remote):
        raise KeyError(dataset)
    blocks = plan.pass_blocks[int(number)]
    bands = [(reading.block_band(plan, dataset, block), block.t_fft) for block in blocks]
    times = plan.datasets[dataset].interval if first is None else (first, first + STRETCH)
    return (
        made.strain_read(dataset, int(number), first),
        [],
        estimates.strain(plan, dataset, bands, times),
    )


def _strain_index(made: Products, dataset: str, block: Block) -> Parts:
    inputs = made.strain_reads(dataset, block)
    return made.strain_index(dataset, block), inputs, estimates.strain_index()


def _peakmap(made: Products, dataset: str, span: Interval) -> Parts:
    estimate = estimates.peakmap(made.plan, dataset, span)
    return made.peakmap(dataset, span), [made.sfdb(dataset, span)], estimate


def _data(
    made: Products, kinds: Iterable[str], span: Interval, names: Iterable[str] = ()
) -> list[Product]:
    """Of some datasets, or of all."""
    product = {"peakmap": made.peakmap, "sfdb": made.sfdb}
    return [product[kind](name, span) for name in names or made.plan.datasets for kind in kinds]


def _hough(made: Products, span: Interval, search: str, patch: str) -> Parts:
    inputs = _data(made, made.plan.searched_products, span, made.plan.searches[search])
    inputs += made.taken_out(span)
    output = made.patches(search, span)[patch]
    return output, inputs, made.patch_cost(search, span, patch.partition("of")[2])


def _patches(made: Products, span: Interval) -> list[Product]:
    return [patch for name in made.plan.searches for patch in made.hough(name, span)]


def _coincide(made: Products, span: Interval) -> Parts:
    inputs = _data(made, made.plan.searched_products, span) + _patches(made, span)
    inputs += made.taken_out(span)
    return made.coincidences(span), inputs, estimates.coincide(made.plan, span)


def _followup(made: Products, span: Interval) -> Parts:
    inputs = [made.coincidences(span), *_data(made, _ALL_DATA, span), *made.taken_out(span)]
    return made.followup(span), inputs, estimates.followup(made.plan, span)


def _searched_again(made: Products, span: Interval) -> list[Product]:
    """What a search of injections in a span reads."""
    return [made.coincidences(span), *_data(made, _ALL_DATA, span), *_patches(made, span)]


def _limits(made: Products, span: Interval) -> Parts:
    return made.limits(span), _searched_again(made, span), estimates.limits(made.plan, span)


def _peakmaps(made: Products) -> list[Product]:
    return [made.peakmap(name, span) for span in made.plan.spans for name in made.plan.datasets]


def _background(made: Products) -> list[Product]:
    return list(map(false_earth(made).followup, made.plan.background_bands))


def _injected(made: Products) -> list[Product]:
    """What tells when the hardware injections were on."""
    names = [name for name, data in made.plan.datasets.items() if data.settings.is_strain]
    return [made.sfdb(name, made.plan.spans[0]) for name in names if made.plan.injections]


def _gather(made: Products) -> Parts:
    inputs = [*map(made.followup, made.plan.spans), *_background(made), *_peakmaps(made)]
    inputs += _injected(made)
    return made.result(), inputs, estimates.gather(made.plan)


def _upper_limits(made: Products) -> Parts:
    inputs = [made.result(), *map(made.limits, made.plan.limited_spans)]
    return made.upper_limits(), inputs, estimates.upper_limits(made.plan)


def _injections(made: Products) -> Parts:
    plan, inputs = made.plan, [made.result(), *_injected(made)]
    for span in dict.fromkeys(plan.span_at(each.frequency) for each in plan.searched_injections):
        inputs += _searched_again(made, span)
    return made.hardware_injections(), inputs, estimates.injections(plan)


def _report(made: Products) -> Parts:
    tables = [made.result()]
    if made.plan.config.limits.compute:
        tables.append(made.upper_limits())
    if made.plan.searched_injections:
        tables.append(made.hardware_injections())
    settings = {
        "tables": [table.key for table in tables],
        "config": made.plan.config.model_dump(mode="json", exclude={"jobs"}),
        "curves": made.plan.curves,
    }
    return (
        Product(f"{made.plan.config.output}/report.html", settings),
        [*tables, *map(made.limits, made.plan.limited_spans), *_background(made), *_peakmaps(made)],
        estimates.report(made.plan),
    )


def _targets(made: Products) -> Parts:
    each = list(map(Products, made.plan.each_target.values()))
    reports = [_report(ours)[0] for ours in each]
    tables = [ours.result() for ours in each]
    tables += [ours.upper_limits() for ours in each if made.plan.config.limits.compute]
    output = made.of_targets("report.html", reports)
    return output, [*tables, *reports], estimates.targets(made.plan)


RULES = {
    "checksums": Rule(("dataset", "hertz", "batch"), _checksums),
    "ffts": Rule(("dataset", "span"), _ffts),
    "strain": Rule(("dataset", "number", "start"), _strain),
    "fetch": Rule(("dataset", "number"), _strain),
    "strain_index": Rule(("dataset", "block"), _strain_index),
    "peakmap": Rule(("dataset", "span"), _peakmap),
    "hough": Rule(("span", "dataset", "patch"), _hough),
    "coincide": Rule(("span",), _coincide),
    "followup": Rule(("span",), _followup),
    "limits": Rule(("span",), _limits),
    "gather": Rule((), _gather),
    "upper_limits": Rule((), _upper_limits),
    "injections": Rule((), _injections),
    "report": Rule((), _report),
    "targets": Rule((), _targets),
}
RULES |= {PREFIX + name: RULES[name] for name in ("hough", "coincide", "followup")}
