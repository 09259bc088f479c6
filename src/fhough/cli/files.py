"""Commands that look at files."""

import os
import sys
from pathlib import Path

import click

from fhough.errors import InputError


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--channel", help="The channel of strain files, if they hold several.")
def inspect(files: tuple[str, ...], channel: str | None) -> None:
    """Say what input FILES or products hold: detector, span, live time, band and noise level."""
    from fhough.cli.inspection import describe

    failed = False
    for path in files:
        try:
            facts = describe(path, channel)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            failed = True
        else:
            lines = (f"  {name + ':':12}{fact}" for name, fact in facts.items())
            click.echo("\n".join([path, *lines]))
    sys.exit(2 if failed else 0)


@click.command()
@click.argument("files", nargs=-1)
@click.option(
    "--config",
    "-o",
    default="search.yaml",
    show_default=True,
    help="The file to write; - prints it.",
)
@click.option("--channel", help="The channel of strain files, if they hold several.")
@click.option("--run", metavar="NAME", help="Fetch this run from GWOSC, such as O3a or O3.")
@click.option("--start", metavar="TIME", help="Fetch from this UTC date or GPS time.")
@click.option("--end", metavar="TIME", help="Fetch until this one.")
def init(files: tuple[str, ...], config: str, channel: str | None, **public: str | None) -> None:
    """Write a short config for a search of FILES, or of GWOSC's strain.

    FILES are data files, folders, caches, quoted globs, or another search's output with its SFDB.
    """
    from fhough.plan.resolve.starter import gwosc_config, starter_config
    from fhough.store.atomic import create_text

    given = {key: value for key, value in public.items() if value}
    if bool(files) == bool(given):
        raise InputError("give either FILES, or --run, or --start and --end")
    if os.path.lexists(config):
        raise InputError(f"{config}: exists already; name another file with --config")
    name = "search" if config == "-" else Path(config).stem
    text = starter_config(files, channel, name) if files else gwosc_config(given, name)
    if config == "-":
        click.echo(text, nl=False)
    else:
        create_text(config, text)
        click.echo(
            f"Wrote {config}. Choose its ranges, then see the cost with: fhough plan {config}"
        )
