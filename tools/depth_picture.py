"""Draw docs/depth.png from the tables under "Which statistic" in docs/performance.md."""

import re
from pathlib import Path

from fhough.report.style import BLUE, GREY, figure_of, new_axes, save

DOCS = Path(__file__).parents[1] / "docs"


def main():
    page = (DOCS / "performance.md").read_text(encoding="utf-8")
    section = page.partition("## Which statistic")[2].partition("\n## ")[0]
    ours = re.findall(r"^\| `(\w+)` \| ([\d.]+) ± ([\d.]+) \| ([\d.]+) \|$", section, re.M)
    published = re.findall(r"^\| ([A-Z][^|]+) \| (\d+) \|$", section, re.M)
    axes = new_axes(None, (6.4, 4))
    for name, *figures in ours:
        depth, error, hours = map(float, figures)
        axes.errorbar(hours, depth, error, fmt="o", color=BLUE)
        axes.annotate(name, (hours, depth), (8, 0), textcoords="offset points", va="center")
    for name, depth in published:
        axes.axhline(float(depth), color=GREY, linewidth=0.8, linestyle="--", zorder=0)
        axes.text(
            0.01, float(depth) + 0.2, name, transform=axes.get_yaxis_transform(), color="0.35"
        )
    axes.set(xlabel="Core-hours for 1 Hz of the whole sky", ylabel="Depth (1/√Hz)")
    axes.set(xlim=(0, 1.5 * max(float(row[-1]) for row in ours)))
    axes.set_title("H1 and L1 in O3 at 100 Hz: fhough in simulated noise, and published", size=10)
    save(figure_of(axes), str(DOCS / "depth.png"))


if __name__ == "__main__":
    main()
