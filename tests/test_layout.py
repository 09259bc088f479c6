"""What varies between searches has a home, and does not spread through the source."""

import re

import pytest

from support import ROOT

SOURCES = [path for path in (ROOT / "src").rglob("*") if path.suffix in (".py", ".html")]
ASKS_FOR_THE_STATISTIC = (
    r'[=!]= "(peaks|power|coherent)"|"(peaks|power|coherent)": |\.length > 1'
    r"|isinstance\([^)]*(NumberCount|NetworkPower|DemodulatedPower)"
)


@pytest.mark.parametrize(
    ("pattern", "most"), [(ASKS_FOR_THE_STATISTIC, 10), (r"spindown2|second.spin-?down", 15)]
)
def test_few_files_know(pattern, most):
    found = [path.name for path in SOURCES if re.search(pattern, path.read_text(), re.I)]
    assert 0 < len(found) <= most, found
