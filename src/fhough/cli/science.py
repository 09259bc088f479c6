"""Commands that compute: the predicted sensitivity, and the follow-up of typed parameters."""

import json
from collections.abc import Callable
from typing import Any

import click

from fhough.cli.options import Between
from fhough.errors import InputError
from fhough.physics.parameters import SPIN_AXES

Command = Callable[..., None]


def _radians(_: click.Context, option: click.Parameter, text: str) -> float:
    from fhough.config.angles import radians

    try:
        return radians(str(option.name), text)
    except ValueError as error:
        raise InputError(f"--{option.name}: {text!r} {error}") from None


def _angle(flag: str, forms: str) -> Callable[[Command], Command]:
    about = f"ICRS: radians, {forms}."
    return click.option(flag, metavar="ANGLE", callback=_radians, required=True, help=about)


def _spindowns(command: Command) -> Command:
    """An option for each axis beyond the frequency."""
    for axis in reversed(SPIN_AXES[1:]):
        flag, most = f"--{axis.key.replace('_', '-')}", float(f"1e{3 - 6 * axis.order}")
        about = f"{axis.unit}. [default: 0]"
        click.option(flag, axis.name, type=Between(-most, most), default=0.0, help=about)(command)
    return command


def _curves(given: tuple[str, ...], datasets: list[str]) -> dict[str, str]:
    named = dict(each.split("=", 1) for each in given if each.partition("=")[0] in datasets)
    shared = [each for each in given if each.partition("=")[0] not in datasets]
    if len(shared) > 1:
        raise InputError(f"--asd: name the dataset of each file, as in --asd {datasets[0]}=FILE")
    return (dict.fromkeys(datasets, shared[0]) if shared else {}) | named


@click.command()
@click.argument("config")
@click.option(
    "--asd",
    multiple=True,
    metavar="[DATASET=]FILE",
    help="Rows of frequency and ASD, for one dataset or all.",
)
@click.option(
    "--table", metavar="FILE", help="Write every band as CSV. [default: <output>/sensitivity.csv]"
)
@click.option("--plot", metavar="FILE", help="PNG, PDF or SVG. [default: <output>/sensitivity.png]")
@click.option("--target", metavar="NAME", help="One of the config's targets. [default: the first]")
def sensitivity(
    config: str, asd: tuple[str, ...], table: str | None, plot: str | None, target: str | None
) -> None:
    """Predict the h0 that CONFIG can find at each frequency. The data need not be on disk.

    \b
    h0_paper       the paper's formula: a source of average strength, in the best dataset
    h0_population  95% of an isotropic population, in coincidence; compare it with upper limits
    """
    from fhough.inputs.config import read_config
    from fhough.plan.resolve.search import make_plan
    from fhough.records.bands import Sensitivity
    from fhough.records.columns import cells_of
    from fhough.report.search_plots import plot_sensitivity
    from fhough.report.style import save
    from fhough.scripts.sensitivity import sensitivity_table
    from fhough.store.tables import write_csv
    from fhough.terminal import aligned

    each = make_plan(read_config(config), allow_missing=True).each_target
    named = [
        p for folder, p in each.items() if target in (None, folder, p.target and p.target.name)
    ]
    if not named:
        raise InputError(
            f"--target: {config} has no {target!r}; it has {', '.join(each) or 'none'}"
        )
    plan = named[0]
    rows = sensitivity_table(plan, _curves(asd, list(plan.datasets)))
    table = table or f"{plan.config.output}/sensitivity.csv"
    plot = plot or f"{plan.config.output}/sensitivity.png"
    save(plot_sensitivity(cells_of(rows)), plot)
    write_csv(table, Sensitivity.columns(), rows)
    forms = {"band_low": ".10g", "band_high": ".10g", "t_fft": "g", "depth": ".1f"}
    shown = cells_of(rows[:: (len(rows) - 1) // 20 + 1])
    click.echo(aligned([{k: format(row[k], forms.get(k, ".2e")) for k in row} for row in shown]))
    click.echo(
        f"\nh0_paper is for a source of average strength in the best dataset. h0_population finds\n"
        f"{plan.config.limits.confidence:.0%} of an isotropic population, and is the one to "
        "compare with upper limits.\n"
        f"Wrote {table} and {plot}"
    )


@click.command()
@click.argument("config")
@click.option("--frequency", type=Between(1, 8192), required=True, help="Hz at the reference time.")
@_spindowns
@_angle("--ra", "23:23:27.9, 23h23m27.9s or '350.87 deg'")
@_angle("--dec", "+58:48:42, +58d48m42s or '58.81 deg'")
@click.option("--ref-time", type=Between(5e8, 2.1e9), help="GPS s. [default: the search's]")
@click.option(
    "--reach",
    type=Between(0.01, 2),
    default=1.0,
    show_default=True,
    help="How far the true track may be, in bins rms.",
)
@click.option(
    "--json", "as_json", is_flag=True, help="Print every column of the result table as JSON."
)
def followup(
    config: str, ref_time: float | None, reach: float, as_json: bool, **track: Any
) -> None:
    """Verify and follow up typed parameters in the data of CONFIG."""
    from fhough.inputs.config import read_config
    from fhough.physics.source import Source
    from fhough.plan.resolve.search import resolve_inputs
    from fhough.report.text import followup_text
    from fhough.scripts.given_track import follow_source

    plan = resolve_inputs(read_config(config))
    row = follow_source(plan, Source(**track, ref_time=ref_time or plan.ref_time), reach)
    known = {name: value for name, value in row.cells().items() if value is not None}
    rungs = {"history": [rung.cells() for rung in row.history]}
    click.echo(json.dumps(known | rungs, indent=1) if as_json else followup_text(row))
