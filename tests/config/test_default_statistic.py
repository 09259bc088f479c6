"""A config that names no statistic gets the deepest, or is told which line to add."""

import re
from dataclasses import replace

import pytest
import yaml

from fhough.errors import InputError
from fhough.plan.resolve.starter import starter_config
from fhough.sfdb.simulation import simulate

from support.lal import write_sfts
from support.simulation import span
from support.workflow import SMALL, changed, jobs_for

PLAIN = changed(SMALL, search__statistic=None)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def started(t_fft):
    """What `fhough init` writes for SFTs of that length."""
    sfts = simulate("H1", span(0.5), (100, 100.3), 1800, 1e-23, interlaced=False)
    write_sfts("H1.sft", replace(sfts, t_fft=t_fft))
    return yaml.safe_load(starter_config(["H1.sft"], None, "search"))


def remedy(config):
    """The statistic that the refusal names, once it has proved to work."""
    with pytest.raises(InputError) as refusal:
        jobs_for(config)
    (statistic,) = re.findall(r"set `statistic: (\w+)` under `search`", str(refusal.value))
    jobs_for(changed(config, search__statistic=statistic))
    return statistic


def test_the_default_is_what_init_writes():
    config = started(1800)
    assert jobs_for(changed(config, search__statistic=None)).plan == jobs_for(config).plan


def test_ffts_of_no_whole_length_are_told_what_init_writes():
    config = started(1799.5)
    assert remedy(changed(config, search__statistic=None)) == config["search"]["statistic"]


@pytest.mark.parametrize(
    ("changes", "statistic"),
    [
        ({"search__k_f": 11}, "peaks"),
        ({"search__peak_threshold": 3}, "peaks"),
        ({"coincidence__distance": 2}, "power"),
        ({"coincidence__cluster_distance": 3}, "power"),
        ({"datasets__L1__detector": "H1"}, "power"),
    ],
)
def test_what_the_default_cannot_honour_is_refused_with_the_line_to_add(changes, statistic):
    assert remedy(changed(PLAIN, **changes)) == statistic


def test_a_named_statistic_may_leave_such_keys_unused():
    config = changed(PLAIN, search__peak_threshold=3, coincidence__distance=2)
    assert "coherent" in jobs_for(changed(config, search__statistic="coherent")).plan.searches
