"""Each of the encoder's kernels at each CPU level, against its scalar definition.

python bench/kernels.py [--write]
"""

import sys

from doc_tables import markdown, publish
from mvrc import _core

if __name__ == "__main__":
    levels = _core.check_kernels(3, True)
    scalar = levels.pop("scalar")
    rows = [
        [f"`{name}`", f"{time:.0f} ns", *(f"{time / level[name][1]:.1f}×" for level in levels.values())]
        for name, (_, time) in scalar.items()
    ]
    publish("kernels.md", "kernels", markdown(["Kernel", "scalar", *levels], rows), "--write" in sys.argv)
