"""A job's finished steps outlast its death, and nothing else does."""

import os

import numpy as np
import pytest

from fhough.store.journal import journal_of
from fhough.store.product import Product
from fhough.templates.candidate import CANDIDATE

FOUND = np.frombuffer(np.random.default_rng(0).bytes(3 * CANDIDATE.itemsize), CANDIDATE)
RESULTS = [FOUND, {"veto": "a\nb é", "cr": np.float32(0.1), "h0": None}, FOUND[:0], [True, False]]


class Killed(Exception):
    pass


@pytest.fixture
def attempt(tmp_path):
    (tmp_path / "input").write_text("data")

    def steps(settings=None):
        """The numbers of the steps that had to be worked."""
        worked, output = [], Product(str(tmp_path / "out" / "a[1].parquet"), settings or {})
        with pytest.raises(Killed), journal_of(output, [Product(str(tmp_path / "input"))]) as kept:
            found = [
                kept.within(str(k // 2)).step(
                    str(k % 2), lambda k=k: worked.append(k) or RESULTS[k]
                )
                for k in range(len(RESULTS))
            ]
            assert (found[0].tobytes(), found[2].dtype) == (FOUND.tobytes(), CANDIDATE)
            assert found[1::2] == RESULTS[1::2]
            raise Killed
        return worked

    return steps


def test_a_rerun_works_only_the_steps_that_are_not_whole(attempt, tmp_path):
    assert (attempt(), attempt()) == ([0, 1, 2, 3], [])
    (path,) = tmp_path.glob("out/*")
    whole, counts = path.read_bytes(), []
    for size in range(0, len(whole), 7):
        path.write_bytes(whole[:size])
        worked = attempt()
        assert worked == list(range(4 - len(worked), 4))
        assert attempt() == []
        counts.append(len(worked))
        for each in tmp_path.glob("out/*"):
            each.unlink()
    assert counts == sorted(counts, reverse=True)
    assert set(counts) == {1, 2, 3, 4}


def test_a_damaged_step_is_worked_again(attempt, tmp_path):
    attempt()
    (path,) = tmp_path.glob("out/*")
    whole = path.read_bytes()
    for at in range(0, len(whole), 5):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x81]) + whole[at + 1 :])
        assert attempt()
        assert attempt() == []
        for each in tmp_path.glob("out/*"):
            each.unlink()


def test_other_settings_or_inputs_begin_anew(attempt, tmp_path):
    attempt()
    assert len(attempt(settings={"k_f": 12})) == 4
    os.utime(tmp_path / "input", (1, 1))
    assert len(attempt(settings={"k_f": 12})) == 4
    assert len(list(tmp_path.glob("out/*"))) == 1


def test_success_leaves_nothing_behind(attempt, tmp_path):
    attempt()
    with journal_of(Product(str(tmp_path / "out" / "a[1].parquet")), []) as journal:
        assert journal.step("0", list) == []
    assert not list(tmp_path.glob("out/*"))
