"""Random lists in every layout, saved with random habits, read back."""

import numpy as np
import pytest

from fhough.inputs.lists.curves import read_asd
from fhough.inputs.lists.lines import read_lines
from fhough.inputs.lists.segments import read_segments

REMARKS = ["mains", "a slow drifting line", "pump 2", "caf\xe9 fan"]


def as_people_save(random, columns, *, named):
    """The bytes of a table, with a random choice of each habit. `named` needs a header."""
    separator = random.choice([" ", "\t", ",", ", ", ";", " ; ", "   "])
    quote = random.choice(["", '"'])
    mark = "," if ";" in separator and len(columns) > 1 and random.random() < 0.5 else "."
    cells = {
        name: [f"{quote}{value!r}{quote}".replace(".", mark) for value in values.tolist()]
        for name, values in columns.items()
    }
    count, names = len(next(iter(cells.values()))), list(cells)
    header = named or random.random() < 0.5
    if header:
        names = random.permutation(names).tolist()
    if random.random() < 0.3:
        index = "" if separator.strip() else "index"
        cells[index] = list(map(str, np.arange(count) + random.integers(1 + header)))
        names.insert(0, index)
    if random.random() < 0.5:
        cells["remark"] = [f"{quote}{remark}{quote}" for remark in random.choice(REMARKS, count)]
        names.insert(
            random.integers(len(names))
            if header and (quote or separator.strip()) and names[0] in columns
            else len(names),
            "remark",
        )
    lines = [separator.join(cells[name][k] for name in names) for k in range(count)]
    lines = [line + random.choice(["", " ", " # why"]) for line in random.permutation(lines)]
    lines.insert(random.integers(1, count), random.choice(["", "% note", "# note", separator]))
    if header:
        case = random.choice([str.lower, str.upper, str.title])
        comment = random.choice(["", "", "# "])
        lines.insert(0, comment + separator.join(f"{quote}{case(name)}{quote}" for name in names))
    lines = [*["Exported for run O3", ""][random.integers(3) :], *lines]
    text = random.choice(["\n", "\r\n", "\r"]).join(lines) + random.choice(["", "\n"])
    return text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))


def line_lists(random):
    """For each layout: its columns, whether it needs a header, and its bands by a plain loop."""
    n = random.integers(3, 12)
    f, offset = random.uniform(20, 2000, n).round(4), random.uniform(0, 5, n).round(2)
    left, right = random.uniform(0.001, 0.5, (2, n)).round(4)
    kind, first, count = random.integers([0, 1, 1], [4, 3, 5], (n, 3)).T
    ligo = {"frequency": f, "type": kind, "offset": offset, "first": first}
    ligo |= {"last": first + count - 1, "left": left, "right": right}
    lal = {"frequency": f, "spacing": offset + 1, "count": count, "left": left, "right": right}
    teeth = [(k, j) for k in range(n) for j in range(count[k])]
    scaled = [(k, first[k] + j, first[k] + j if kind[k] == 2 else 1) for k, j in teeth]
    return [
        ({"frequency": f}, False, np.c_[f, f]),
        ({"fmin": f - left, "fmax": f + right}, False, np.c_[f - left, f + right]),
        ({"frequency": f, "width": 2 * left}, True, np.c_[f - left, f + left]),
        ({"frequency": f, "halfwidth": left}, True, np.c_[f - left, f + left]),
        ({"frequency": f, "left": left, "right": right}, False, np.c_[f - left, f + right]),
        (lal, False, [f[k] + j * (offset[k] + 1) + np.r_[-left[k], right[k]] for k, j in teeth]),
        (ligo, False, [j * f[k] + offset[k] + s * np.r_[-left[k], right[k]] for k, j, s in scaled]),
    ]


@pytest.mark.parametrize("seed", range(10))
def test_line_lists(tmp_path, seed):
    random, path = np.random.default_rng(seed), tmp_path / "lines.txt"
    for _ in range(10):
        for columns, named, expected in line_lists(random):
            path.write_bytes(as_people_save(random, columns, named=named))
            assert read_lines(path) == pytest.approx(np.unique(expected, axis=0), rel=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_segment_lists(tmp_path, seed):
    random, path = np.random.default_rng(seed), tmp_path / "segments.txt"
    for _ in range(10):
        times = 1238166018 + random.integers(100, 90_000, 2 * random.integers(2, 12)).cumsum()
        times = times + 0.25 if random.random() < 0.3 else times
        start, end = times[::2], times[1::2]
        pair, sfts = {"start": start, "end": end}, (end - start) // 1800
        for columns, named in [
            (pair, False),
            (pair | {"duration": end - start}, False),
            (pair | {"sfts": sfts}, False),
            (pair | {"hours": ((end - start) / 3600).round(2), "sfts": sfts}, False),
            ({"start": start, "duration": end - start}, True),
        ]:
            path.write_bytes(as_people_save(random, columns, named=named))
            assert read_segments(path).ravel().tolist() == times.tolist()


@pytest.mark.parametrize("seed", range(5))
def test_noise_curves(tmp_path, seed):
    random, path = np.random.default_rng(seed), tmp_path / "asd.txt"
    for _ in range(10):
        f, asd = np.sort(random.uniform(10, 2000, 9)), 10 ** random.uniform(-24, -20, 9)
        padded = {"frequency": np.r_[0, 5.5, f], "asd": np.r_[0, 0, asd]}
        for columns, named in [(padded, False), ({"frequency": f, "psd": asd**2}, True)]:
            path.write_bytes(as_people_save(random, columns, named=named))
            assert read_asd(path) == pytest.approx(np.c_[f, asd], rel=1e-12, abs=0)
