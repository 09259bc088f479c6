"""Run by tools/record_release.py with a release on the path: python -m promises.record FOLDER."""

import dataclasses
import json
import sys
from pathlib import Path

from click.testing import CliRunner
from promises import layouts, surface

from fhough import api
from fhough.cli.main import main


def _content(path):
    """What the release's public readers find. Other products are plain tables or JSON."""
    kind = layouts.stamp_of(path)["kind"]
    if kind == "candidates":
        return layouts.fingerprint(api.read_candidates([path]))
    if reader := {"sfdb": api.read_sfdb, "peakmap": api.read_peakmap}.get(kind):
        read = reader(path)
        names = [field.name for field in dataclasses.fields(read)]
        return {name: layouts.fingerprint(getattr(read, name)) for name in names}
    return None


def _printed(*arguments):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def _write(path, content):
    """An entry a line, so that a difference is easy to find."""

    def section(entries):
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        return "{\n" + ",\n".join(lines) + "\n }"

    sections = (f" {json.dumps(name)}: {section(entries)}" for name, entries in content.items())
    path.write_text("{\n" + ",\n".join(sections) + "\n}\n")


def record(folder):
    """Describe the release and its products in `folder`. The working one has its code/ and out/."""
    products = {
        str(path.relative_to(folder)): path
        for path in sorted(folder.glob("out/**/*"))
        if path.is_file()
    }
    content = {name: _content(path) for name, path in products.items()}
    inspected = {
        name: _printed("inspect", name).splitlines()
        for name, path in products.items()
        if path.suffix in (".h5", ".parquet")
    }
    _write(
        folder / "content.json",
        {"read": {name: each for name, each in content.items() if each}, "inspect": inspected},
    )
    docs = Path("code/docs/api.md").read_text()
    described = {
        "python": surface.python_surface(surface.public_names(docs)),
        "commands": surface.command_surface(),
        "config": surface.config_surface(),
        "plan": layouts.json_layout(json.loads(_printed("plan", "inputs/peaks.yaml", "--json"))),
        "tables": layouts.tables("out"),
    }
    _write(folder / "surface.json", described)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
