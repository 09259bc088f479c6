"""The part of rule `report` that writes `paper/`."""

from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from fhough.arrays import Floats
from fhough.inputs.lists.curves import read_curve
from fhough.paper import figures, rows, tables
from fhough.paper.document import bibliography, document
from fhough.paper.methods import paragraph
from fhough.plan.jobs.products import Products
from fhough.plan.model import Interval, Plan
from fhough.records.bands import Efficiency, Limit
from fhough.records.cleaning import VetoedRange
from fhough.records.paper import EfficiencyBin
from fhough.report.findings import Findings
from fhough.report.style import save
from fhough.store.atomic import write_text
from fhough.store.ecsv import write_ecsv
from fhough.store.tables import read_hardware_injections, read_limits


def _curves(plan: Plan) -> dict[str, Floats]:
    """The user's own, each named by its file, or by its whole path where two would share a name."""
    paths = [path for path, _ in plan.curves]
    stems = [Path(path.removesuffix(".gz")).stem for path in paths]
    names = [
        stem if stems.count(stem) == 1 else path for stem, path in zip(stems, paths, strict=True)
    ]
    return {name: read_curve(path) for name, path in zip(names, paths, strict=True)}


def _efficiency(
    products: Products, spans: Sequence[Interval], shown: Sequence[Limit]
) -> tuple[list[EfficiencyBin], list[Efficiency]]:
    """The counts of every band's injections, and the curves of the bands `shown`."""
    counts: list[EfficiencyBin] = []
    curves: list[Efficiency] = []
    for span in filter(products.plan.config.limits.wanted_in, spans):
        limits, injections, points = read_limits(products.limits(span))
        counts += rows.efficiency_bins(limits, injections)
        curves += [each for each in points if any(each.band_low == b.band_low for b in shown)]
    return counts, curves


def write_paper(
    products: Products,
    findings: Findings,
    spans: Sequence[Interval],
    vetoes: Iterable[VetoedRange],
    folder: Path,
    files: Collection[str],
) -> None:
    """Write `files`, from the `spans` that are finished."""
    plan = findings.plan

    def write(table: tables.Table) -> None:
        write_ecsv(folder / f"{table.name}.ecsv", table.columns, table.rows, ref_time=plan.ref_time)
        write_text(folder / f"{table.name}.tex", table.as_latex())

    write(tables.outliers(findings))
    if "injections.ecsv" in files:
        write(tables.injections(findings, read_hardware_injections(products.hardware_injections())))
    with figures.journal_style():
        save(figures.funnel(findings), folder / "funnel.pdf")
        save(figures.sky(findings.outliers), folder / "sky.pdf")
        if findings.background and "background.pdf" in files:
            save(figures.background(findings.table, findings.background), folder / "background.pdf")
        if "upper_limits.ecsv" in files:
            shown = figures.bands_to_show(findings.limits)
            counts, curves = _efficiency(products, spans, shown)
            write(tables.upper_limits(findings))
            write(tables.efficiency(counts))
            write(tables.excluded(rows.excluded(plan, findings.limits, findings.table, vetoes)))
            save(figures.limits(findings, _curves(plan)), folder / "limits.pdf")
            save(figures.reach(findings), folder / "reach.pdf")
            save(figures.efficiency(shown, counts, curves), folder / "efficiency.pdf")
    write_text(folder / "methods.tex", paragraph(findings))
    write_text(folder / "references.bib", bibliography())
    write_text(folder / "all.tex", document(files))
