"""Strain may be deleted once it is in the SFDB, and is then never taken for a gap."""

from pathlib import Path

import pytest

from fhough.errors import InputError
from fhough.plan.store import write_plan
from fhough.scripts.dispatch import run_job

from support import strain
from support.workflow import changed, jobs_for

START, RATE, LENGTH = 1238166018, 64, 256
CONFIG = {
    "output": "out",
    "datasets": {"H1": {"format": "strain", "files": "data/a/*.hdf5"}},
    "search": {"frequency": [20, 20.1], "spindown": [0, 0], "t_fft": 64},
}


def write(folder, numbers):
    Path(folder).mkdir(parents=True)
    starts = [START + k * LENGTH for k in numbers]
    return [
        Path(
            strain.write_hdf5(
                Path(folder), "H1", at, RATE, strain.white_noise(LENGTH, RATE, seed=at)
            )
        )
        for at in starts
    ]


def convert(config=CONFIG):
    write_plan((jobs := jobs_for(config)).plan)
    for job in jobs.of_pass("H1", 1):
        run_job(jobs, job)


def count(config=CONFIG):
    return len(jobs_for(config).plan.datasets["H1"].files)


@pytest.fixture
def files(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    return write("data/a", range(6))


@pytest.mark.parametrize(
    "changes",
    [
        {"datasets__H1__files": "data/*/*.hdf5"},
        {"datasets__H1__start": START + 2 * LENGTH + 5},
        {"datasets__H1__skip": [f"H-H1_TEST-{START}-{LENGTH}.hdf5"]},
    ],
    ids=str,
)
def test_a_change_that_needs_it_again_fails_and_can_be_undone(files, changes):
    convert()
    (chunk,) = Path("out/sfdb").rglob("*.h5")
    before = chunk.read_bytes()
    write("data/b", [6])
    for file in files[:4]:
        file.unlink()
    with pytest.raises(InputError, match="is gone, and is needed again; restore it, or undo"):
        convert(changed(CONFIG, **changes))
    convert()
    assert (count(), chunk.read_bytes()) == (6, before)


def test_it_is_remembered_when_the_project_moves(files, tmp_path):
    convert()
    for file in files:
        file.unlink()
    (tmp_path / "project").rename(tmp_path / "moved")
    convert()
    assert count() == 6


def test_a_file_that_was_deleted_before_it_was_converted_stays_out(files):
    write_plan(jobs_for(CONFIG).plan)
    files[2].unlink()
    convert()
    assert count() == 5


def test_other_strain_is_not_joined_to_it(files):
    convert()
    for file in files:
        file.unlink()
    write("data/b", range(10, 14))
    assert count(changed(CONFIG, datasets__H1__files="data/b/*.hdf5")) == 4
