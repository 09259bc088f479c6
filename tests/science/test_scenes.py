"""Random scenes through the whole search: each star survives once, and nothing else does."""

import shutil
from collections import Counter

import pytest

from support import scenes


def faults_of(seed, folder):
    scene = scenes.draw(seed, folder)
    found = scenes.faults(scene, scenes.rows_of(scene))
    for kind, what in found:
        print(f"seed {seed}, {scene}: {kind} at {what.frequency:.5f} Hz")
    return scene, found


@pytest.mark.system
@pytest.mark.parametrize("seed", [10, 13, 31])
def test_a_scene_of_a_few_days(seed, tmp_path):
    scene, found = faults_of(seed, tmp_path)
    assert len(scene.stars) > 2
    assert found == []


HARD = {
    "wandering lines in three days of one detector": 109,
    "a steady star two bins from a louder one that is not": 115,
    "a climb that the antenna pattern misleads": 123,
    "a glitch that leads the climb to a wrong direction": 3028,
    "a star whose peaks a louder neighbour takes": 3130,
    "a faint wandering star five bins from a steady one 500 times louder": 3140,
    "what the subtraction of a loud star leaves in disturbed stretches": 3202,
    "a star that crosses a louder one in the middle of the run": 3359,
    "two transients that follow each other on crossing tracks": 3265,
}


@pytest.mark.system
@pytest.mark.parametrize("seed", HARD.values(), ids=HARD)
def test_a_hard_scene(seed, tmp_path):
    assert faults_of(seed, tmp_path)[1] == []


@pytest.mark.system
def test_a_line_that_lasts_three_days_where_one_detector_is_blind_is_no_polar_star(tmp_path):
    scene = scenes.draw(2363, tmp_path, most_stars=0, longest=20)
    assert scenes.faults(scene, scenes.rows_of(scene)) == []


@pytest.mark.validate
@pytest.mark.parametrize("first", [4000, 4150])
def test_all_but_one_star_in_a_hundred_survive_once(first, tmp_path):
    counts = Counter()
    for seed in range(first, first + 150):
        (folder := tmp_path / str(seed)).mkdir()
        scene, found = faults_of(seed, folder)
        counts.update(Counter(kind for kind, _ in found), stars=len(scene.stars))
        shutil.rmtree(folder)
    print(counts)
    assert counts["lost"] + counts["twice"] + counts["misplaced"] <= 0.01 * counts["stars"]
    assert counts["false"] == counts["not finite"] == counts["not rated"] == 0
