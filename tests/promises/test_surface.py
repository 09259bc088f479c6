"""Scripts and configs that worked with a release still work."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from promises import breaches, layouts, surface
from promises.recorded import products, recorded

from fhough import api
from fhough.cli.main import main

# Each has its upgrade step in CHANGELOG.md.
CHANGED_ON_PURPOSE = [
    "config.datasets: the default of quality was ('DATA',), and is None",
    "config.followup: the default of per_band was 20, and is None",
    "config.search: the default of statistic was 'peaks', and is 'coherent'",
]


def test_python_names_and_signatures(release):
    released = recorded(release, "surface")["python"]
    for each in released["api.Source"]["parameters"][9:]:  # with a step in CHANGELOG.md
        each["kind"] = "keyword_only"
    assert breaches.of_names(released, surface.python_surface(released)) == []
    assert {name[4:] for name in released if name.startswith("api.")} <= set(api.__all__)


def test_the_members_that_the_docs_show(release):
    stored = {path.parts[1:3]: release / path for path in products(release)}
    sfdb = api.read_sfdb(stored["sft", "sfdb"])
    assert set(np.diff(sfdb.start)) == {sfdb.t_fft}
    peakmap = api.read_peakmap(stored["peaks", "peakmaps"])
    source = api.Source(100.1, 0, 1.0, 0.5, peakmap.start[0])
    assert abs(api.count_track(api.calibrate(peakmap), source).critical_ratio) < 4


def test_commands_flags_and_arguments(release):
    released = recorded(release, "surface")["commands"]
    assert breaches.of_names(released, surface.command_surface()) == []


def test_config_keys_and_defaults(release):
    found = breaches.of_names(recorded(release, "surface")["config"], surface.config_surface())
    assert sorted(found) == CHANGED_ON_PURPOSE


@pytest.mark.system
def test_keys_of_the_plan_in_json(release, today, monkeypatch):
    monkeypatch.chdir(today)
    printed = CliRunner().invoke(main, ["plan", "inputs/peaks.yaml", "--json"]).stdout
    found = layouts.json_layout(json.loads(printed))
    assert breaches.of_types(recorded(release, "surface")["plan"], found) == []


@pytest.mark.system
def test_columns_of_every_table(release, today):
    def flat(tables):
        return {f"{path}: {name}": kind for path in tables for name, kind in tables[path].items()}

    released = recorded(release, "surface")["tables"]
    assert breaches.of_types(flat(released), flat(layouts.tables(today / "out"))) == []
