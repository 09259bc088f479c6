"""The paper's tables: every column for ECSV, and the main ones, rounded, for LaTeX."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fhough.paper import latex
from fhough.paper.rows import fates
from fhough.physics.parameters import HIGHER_AXES, SPIN_AXES, Axis
from fhough.records.bands import Limit
from fhough.records.columns import Column, cells_of
from fhough.records.hardware import HardwareInjection
from fhough.records.paper import EfficiencyBin, Excluded, Fate
from fhough.records.results import BOUND, Result
from fhough.report.findings import Findings

Row = Mapping[str, Any]

_PARAMETERS = (*(axis.name for axis in SPIN_AXES), "ra", "dec", "h0", "cos_iota")
_OUTLIER_FIELDS = {
    *_PARAMETERS,
    *(f"{name}_error" for name in _PARAMETERS),
    *("ref_time", "t_fft", "cr", "coherent_cr", "deep_cr", "two_f", "dataset_cr", "dataset_two_f"),
    *("coherence_time", "injection", "deep_coherence", "search_cr", "rank_product", "rank"),
    *("evidence", "false_alarm", "false_alarm_kind"),
}
_WRAPPED = r">{\raggedright\arraybackslash}p{%g\linewidth}"
_ERRORS = "Digits in brackets are standard errors."


class Printed(NamedTuple):
    """A column in LaTeX."""

    heading: str
    cell: Callable[[Row], str]
    width: float = 0.0  # of the line, for text that wraps


@dataclass(frozen=True)
class Table:
    """One table, in both forms."""

    name: str
    caption: str  # LaTeX
    columns: Sequence[Column]
    rows: Sequence[Row]
    printed: Sequence[Printed]

    def as_latex(self) -> str:
        """Over as many pages as it takes. It needs the packages array, booktabs and longtable."""
        layout = "".join(_WRAPPED % c.width if c.width else "r" for c in self.printed)
        head = ["\\toprule", " & ".join(c.heading for c in self.printed) + " \\\\", "\\midrule"]
        body = [" & ".join(c.cell(row) for c in self.printed) + " \\\\" for row in self.rows]
        lines = [
            f"\\begin{{longtable}}{{{layout}}}",
            f"\\caption{{{self.caption}}}\\label{{tab:{self.name.replace('_', '-')}}} \\\\",
            *(*head, "\\endfirsthead", *head, "\\endhead", "\\bottomrule", "\\endfoot"),
            *(body or [f"\\multicolumn{{{len(self.printed)}}}{{c}}{{None}} \\\\"]),
            "\\end{longtable}",
        ]
        return "\n".join(lines) + "\n"


def _fixed(heading: str, name: str, decimals: int) -> Printed:
    return Printed(heading, lambda row: latex.fixed(row.get(name), decimals))


def _number(heading: str, name: str, digits: int = 3) -> Printed:
    return Printed(heading, lambda row: latex.number(row.get(name), digits))


def _exact(heading: str, name: str) -> Printed:
    return Printed(heading, lambda row: latex.exact(row[name]))


def _words(heading: str, width: float, *names: str) -> Printed:
    def cell(row: Row) -> str:
        return latex.text("; ".join(filter(None, (row[name] for name in names))))

    return Printed(heading, cell, width)


def _measured(name: str, plain: Printed) -> Printed:
    """Rounded to its error in the rows that have one."""
    return plain._replace(
        cell=lambda row: latex.measured(row[name], row.get(f"{name}_error"), plain.cell(row))
    )


def _to_a_tenth_of_a_bin(row: Row) -> str:
    return latex.fixed(row["frequency"], math.ceil(math.log10(row["t_fft"])) + 1)


def _false_alarm(row: Row) -> str:
    return ("$<$" if row["false_alarm_kind"] == BOUND else "") + latex.number(row["false_alarm"], 2)


def _spindown(axis: Axis) -> Printed:
    symbol = f"\\{'d' * axis.order}ot f" if axis.order < 3 else f"f^{{({axis.order})}}"
    return _measured(axis.name, _number(f"${symbol}$ ({latex.unit(axis)})", axis.name))


_BAND = (_exact("From (Hz)", "band_low"), _exact("To (Hz)", "band_high"))
# What may have ranked a row, and what the caption says of it.
_RANKING = {
    "coherent_cr": (
        _fixed("Coherent", "coherent_cr", 1),
        "The coherent ratio is that of the search's first stage. ",
    ),
    "deep_cr": (_fixed("Deep", "deep_cr", 1), "The deep ratio is that of its second stage. "),
    "search_cr": (
        _fixed("Ranked by", "search_cr", 1),
        "The search ranked each by the ratio of its last stage on the track that it found, "
        "without the cells of louder tracks. ",
    ),
    "rank_product": (
        _number("Ranked by", "rank_product", 2),
        "The search ranked each by the product of its normalised ranks in the datasets. ",
    ),
}


def outliers(findings: Findings) -> Table:
    """The candidates that were followed up, by frequency."""
    plan, ours = findings.plan, sorted(findings.outliers, key=lambda row: row.frequency)
    columns = [c for c in Result.columns(plan.datasets) if c.field in _OUTLIER_FIELDS]
    rows = [row.cells() | fate.cells() for row, fate in zip(ours, fates(plan, ours), strict=True)]
    ranking = dict(each for name, each in _RANKING.items() if findings.has(name))
    printed = [
        _measured("frequency", Printed("$f$ (Hz)", _to_a_tenth_of_a_bin)),
        _spindown(SPIN_AXES[1]),
        *(_spindown(axis) for axis in HIGHER_AXES if any(row[axis.name] for row in rows)),
        _measured("ra", _fixed("$\\alpha$ (rad)", "ra", 3)),
        _measured("dec", _fixed("$\\delta$ (rad)", "dec", 3)),
        *(_fixed(f"CR {latex.text(name)}", f"cr_{name}", 1) for name in plan.datasets),
        *ranking,
        _fixed("$2\\mathcal F$", "two_f", 0),
        *[Printed("False alarm", _false_alarm)] * findings.has("false_alarm"),
        _words("Stage and reason", 0.17, "stage", "reason"),
        _words("Matches", 0.08, "line", "injection"),
    ]
    chances = "A false-alarm probability is for the whole search: a bound, or else extrapolated. "
    caption = (
        f"The candidates that were followed up, at GPS time {plan.ref_time:.15g}. For these "
        "parameters, CR is the critical ratio in one dataset, and $2\\mathcal F$ is fully "
        f"coherent. {''.join(ranking.values())}{chances * findings.has('false_alarm')}{_ERRORS}"
    )
    return Table("outliers", caption, [*columns, *Fate.columns()], rows, printed)


def injections(findings: Findings, rows: Iterable[HardwareInjection]) -> Table:
    """The hardware injections within the frequencies searched."""
    printed = [
        _fixed("$f$ (Hz)", "frequency", 6),
        _words("Name", 0.12, "name"),
        _number("$h_0$", "h0"),
        Printed("Found", lambda row: "yes" if row["found"] else "no"),
        _fixed("Expected $2\\mathcal F$", "expected_two_f", 0),
        _fixed("$2\\mathcal F$", "two_f", 0),
        _fixed("CR", "cr", 1),
        _fixed("$\\Delta f$", "frequency_offset", 3),
        _fixed("$\\Delta\\dot f$", "spindown_offset", 3),
        _fixed("$\\Delta$sky", "sky_offset", 3),
        _words("Note", 0.24, "note"),
    ]
    caption = (
        "The hardware injections in the frequencies searched, at GPS time "
        f"{findings.plan.ref_time:.15g}. The fully coherent $2\\mathcal F$ and the critical ratio "
        "CR are measured at their true parameters. The error $\\Delta f$ of the frequency found is "
        "in units of the inverse coherence time, and the other two are in steps of the grid."
    )
    return Table("injections", caption, HardwareInjection.columns(), cells_of(rows), printed)


def _follows_h0(heading: str, name: str) -> Printed:
    """A quantity in proportion to h0 or its inverse, which has the same relative error."""

    def cell(row: Row) -> str:
        error = row[name] and row["h0_error"] and row[name] * row["h0_error"] / row["h0"]
        return latex.measured(row[name], error, latex.number(row[name]))

    return Printed(heading, cell)


def upper_limits(findings: Findings) -> Table:
    """The bands that have a limit. `excluded` has the others."""
    settings, search = findings.plan.config.limits, findings.plan.config.search
    calibrated = settings.calibration_error is not None
    at = latex.exact(search.distance or 1)
    printed = [
        *_BAND,
        _measured("h0", _number("$h_0$", "h0")),
        *[_number("Calibration", "h0_calibration_error", 2)] * calibrated,
        _follows_h0("Depth (Hz$^{-1/2}$)", "depth"),
        _follows_h0(
            f"$\\epsilon$ at {at} kpc", "ellipticity" if search.distance else "ellipticity_at_1kpc"
        ),
        _follows_h0("kpc at $\\epsilon = 10^{-6}$", "kpc_at_1e-6"),
        _fixed("Survivors", "survivors", 0),
    ]
    apart = "The calibration's uncertainty of $h_0$ is apart. "
    caption = (
        f"Upper limits at {100 * settings.confidence:g}\\% confidence on the amplitude $h_0$, "
        "and the ellipticities $\\epsilon$ and distances that they reach for a moment of inertia "
        f"of $10^{{38}}$~kg\\,m$^2$. {_ERRORS} "
        + (apart if calibrated else "They leave out calibration. ")
        + "A limit does not bound a candidate that survived."
    )
    return Table("upper_limits", caption, Limit.columns(), cells_of(findings.bounded), printed)


def efficiency(rows: Iterable[EfficiencyBin]) -> Table:
    """The counts behind each limit."""
    printed = [
        *_BAND,
        _number("Least $h_0$", "h0_low"),
        _number("Greatest $h_0$", "h0_high"),
        _fixed("Injected", "injected", 0),
        _fixed("Followed up", "followed_up", 0),
        _fixed("Lost there", "lost_in_followup", 0),
        _fixed("Found", "found", 0),
    ]
    caption = (
        "The simulated signals behind each limit. Each amplitude is scaled to that at which the "
        "median source of an isotropic population would be as loud."
    )
    return Table("efficiency", caption, EfficiencyBin.columns(), cells_of(rows), printed)


def excluded(rows: Iterable[Excluded]) -> Table:
    """The frequencies that no limit bounds."""
    printed = [
        _fixed("From (Hz)", "low", 6),
        _fixed("To (Hz)", "high", 6),
        _words("Reason", 0.3, "reason"),
        _words("Dataset", 0.12, "dataset"),
    ]
    caption = (
        "The frequencies without a valid limit. A vetoed range is listed if it lasts for half of "
        "the run, and hides only a source that stays within it at the detector."
    )
    return Table("excluded", caption, Excluded.columns(), cells_of(rows), printed)
