"""Markdown tables, printed and kept between markers in the docs."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def publish(page, name, table, write):
    """Prints the table; with `write`, also puts it after `<!-- table: NAME -->` in docs/PAGE."""
    print(table, end="\n\n", flush=True)
    if write:
        marker = f"<!-- table: {name} -->\n"
        path = DOCS / page
        pattern = re.compile(f"{re.escape(marker)}.*?(?=<!-- end -->)", re.DOTALL)
        text, count = pattern.subn(lambda _: f"{marker}{table}\n", path.read_text(encoding="utf-8"))
        if count != 1:
            raise SystemExit(f"{path} has no place for the table {name}")
        path.write_text(text, encoding="utf-8")
