"""The report of a made-up search of 2,000 bands, read as text and in a browser."""

import json
import re
import shutil

import pytest

from support.findings import HOSTILE, in_browser, page_of


@pytest.fixture(scope="module")
def page():
    return page_of(40_000)


@pytest.mark.system
def test_the_page_is_small_and_keeps_users_text_as_text(page):
    assert len(page.encode()) < 20e6
    assert "20 of 40000 ranked candidates" in page
    assert HOSTILE not in page
    assert "&lt;script&gt;" in page
    assert all(
        link.startswith(("data:", "#", "paper/"))
        for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )


def test_a_search_that_finds_nothing_still_gets_a_page():
    page = page_of(0)
    assert "No coincidence was found" in page
    assert "a sensitivity depth of 50.0" in page


CLICKS = """<script>
const seen = {};
const column = () => [...table.tBodies[0].rows].map(row => +row.cells[5].textContent);
for (const order of ["up", "down"]) {
  table.querySelectorAll("th button")[5].click();
  seen[order] = column();
}
addEventListener("load", () => {
  seen.requests = performance.getEntriesByType("resource").length;
  seen.broken = [...document.images].filter(image => !image.naturalWidth).length;
  document.body.textContent = "SEEN" + JSON.stringify(seen) + "SEEN";
});
</script>"""


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on PATH")
def test_a_browser_opens_the_page_offline_and_sorts_its_table(page, tmp_path):
    path = tmp_path / "report.html"
    path.write_text(page.replace("</body>", CLICKS + "</body>"))
    done = in_browser(path)
    assert "CONSOLE" not in done.stderr
    seen = json.loads(done.stdout.split("SEEN")[1])
    assert (seen["requests"], seen["broken"]) == (0, 0)
    assert len(set(seen["up"])) > 10
    assert seen["up"] == sorted(seen["up"]) == seen["down"][::-1]
