"""Write the tables of columns in docs/ from the records. `make format` runs this."""

import pkgutil
import re
from pathlib import Path

PAGES = [Path(__file__).parents[1] / "docs" / name for name in ("outputs.md", "paper.md")]
TYPES = {float: "", int: "integer", str: "text", bool: "boolean"}


def heading(column):
    note = column.unit or TYPES[column.kind]
    return f"`{column.name}` ({note})" if note else f"`{column.name}`"


def table(place):
    record = pkgutil.resolve_name(f"fhough.records.{place[2]}")
    rows = [("Column", "Meaning"), ("---", "---")]
    rows += [(heading(column), column.meaning) for column in record.declared()]
    return "\n".join([place[1], *(f"| {' | '.join(row)} |" for row in rows), place[3]])


def filled(text):
    return re.sub(r"(<!-- columns of (\S+) -->).*?(<!-- end -->)", table, text, flags=re.S)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")
