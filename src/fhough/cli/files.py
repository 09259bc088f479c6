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
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--config",
    "-o",
    default="search.yaml",
    show_default=True,
    help="The file to write; - prints it.",
)
@click.option("--channel", help="The channel of strain files, if they hold several.")
def init(files: tuple[str, ...], config: str, channel: str | None) -> None:
    """Write a short config for a search of FILES: data files, folders, caches or quoted globs."""
    from fhough.plan.resolve.starter import starter_config
    from fhough.store.atomic import create_text

    if os.path.lexists(config):
        raise InputError(f"{config}: exists already; name another file with --config")
    text = starter_config(files, channel, "search" if config == "-" else Path(config).stem)
    if config == "-":
        click.echo(text, nl=False)
    else:
        create_text(config, text)
        click.echo(
            f"Wrote {config}. Choose its ranges, then see the cost with: fhough plan {config}"
        )
