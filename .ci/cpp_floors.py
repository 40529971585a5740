"""Fails if a C++ file includes one from a floor that is not below its own."""

import re
import sys
from pathlib import Path

# From the top. Folders that share a floor do not include each other.
FLOORS = ["bindings", "encoder", "lookahead", "perception", "search", "syntax runtime", "kernels"]
HEIGHTS = {folder: -depth for depth, floor in enumerate(FLOORS) for folder in floor.split()}


def faults(root):
    for path in sorted(root.glob("*/**/*.[ch]pp")):
        own = path.relative_to(root).parts[0]
        if own not in HEIGHTS:
            yield f"{path}: give {own}/ a floor in {__file__}"
            continue
        for other in re.findall(r'^\s*#\s*include\s*"([^"/]+)/', path.read_text("utf-8"), re.MULTILINE):
            if other != own and HEIGHTS.get(other, 0) >= HEIGHTS[own]:
                yield f"{path}: {own}/ must not include from {other}/"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(__file__).resolve().parents[1] / "csrc")) or None)
