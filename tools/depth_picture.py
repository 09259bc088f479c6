"""Draw docs/depth.png from the depths in docs/validation.md and the costs in performance.md."""

import re
from pathlib import Path

from fhough.report.style import BLUE, GREY, figure_of, new_axes, save

DOCS = Path(__file__).parents[1] / "docs"


def rows(page, heading, pattern):
    text = (DOCS / page).read_text(encoding="utf-8")
    section = text.partition(f"## {heading}\n")[2].partition("\n## ")[0]
    return re.findall(pattern, section, re.M)


def figures():
    """Each statistic's name, depth, error and core-hours; each published search and its depth."""
    hours = dict(rows("performance.md", "Which statistic", r"^\| `(\w+)` \| ([\d.]+) \|"))
    depths = rows("validation.md", "Depth", r"^\| `(\w+)` \| ([\d.]+) ± ([\d.]+) \|")
    published = rows("validation.md", "Depth", r"^\| ([A-Z][^|]+) \| (\d+) \|$")
    return [(*row, hours[row[0]]) for row in depths], published


def main():
    ours, published = figures()
    axes = new_axes(None, (6.4, 4))
    for name, *numbers in ours:
        depth, error, hours = map(float, numbers)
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
