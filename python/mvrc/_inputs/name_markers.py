"""Markers such as HSBS in a file's name, which say how it holds its views."""

import re
from pathlib import Path

from mvrc._pictures.clip import Packing

_MARKER = re.compile(
    r"(?<![a-z])(?:3d)?(?:(?P<half>h|half)|(?P<full>f|full))?[ ._-]?"
    r"(?:(?P<sbs>sbs|side[ ._-]?by[ ._-]?side)|tab|ou|(?<!\d)(?<!\d )tb|"
    r"top[ ._-]?(?:and[ ._-]?)?bottom|over[ ._-]?under)"
    r"(?:3d)?(?![a-z])(?:[ ._-](?P<swapped>rl)(?![a-z]))?"
)


def _is_marker(match: re.Match[str], name: str) -> bool:
    """Some markers are words too, as in "Tout ou rien"."""
    if match[0].strip(" ._-") not in ("ou", "tab", "tb"):
        return True
    capitals = name[match.start() : match.end()].isupper()
    return capitals or "3d" in match.string or match.end() == len(Path(name).stem)


def packing_in_name(name: str) -> tuple[Packing, str] | None:
    """From the last marker such as SBS, HSBS, Half-OU or TAB, which is given too."""
    name = Path(name).name
    matches = [match for match in _MARKER.finditer(name.lower()) if _is_marker(match, name)]
    if not matches:
        return None
    match = matches[-1]
    half = True if match["half"] else False if match["full"] else None
    packing = Packing("sbs" if match["sbs"] else "tb", half, right_first=bool(match["swapped"]))
    return packing, match[0].strip(" ._-").upper()
