"""What names say: which files a pattern means, their natural order, and the markers of packed video."""

import glob
import re
from pathlib import Path

from mvrc._pictures.clip import Packing

_IMAGES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".tga", ".dpx", ".exr", ".qoi"}
_IMAGES |= {".ppm", ".pgm", ".pbm", ".pnm", ".pam", ".jp2", ".j2k"}
_NUMBER = re.compile(r"%(?:0(\d{1,2}))?d")
_MARKER = re.compile(
    r"(?<![a-z])(?:3d)?(?:(?P<half>h|half)|(?P<full>f|full))?[ ._-]?"
    r"(?:(?P<sbs>sbs|side[ ._-]?by[ ._-]?side)|tab|ou|(?<!\d)(?<!\d )tb|"
    r"top[ ._-]?(?:and[ ._-]?)?bottom|over[ ._-]?under)"
    r"(?:3d)?(?![a-z])(?:[ ._-](?P<swapped>rl)(?![a-z]))?"
)


def is_image(path: Path) -> bool:
    return path.suffix.lower() in _IMAGES and not path.name.startswith(".") and path.is_file()


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """Sorts frame9 before frame10."""
    parts = re.split(r"(\d+)", str(path).lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)


def expand(pattern: str) -> list[Path] | None:
    """The files that a %06d pattern or a glob means; None if the text is neither."""
    path = Path(pattern)
    if number := _NUMBER.search(path.name):
        before, after = (re.escape(part.replace("%%", "%")) for part in _NUMBER.split(path.name, 1)[::2])
        wanted = re.compile(rf"{before}\d{{{number[1] or 1},}}{after}")
        found = [each for each in path.parent.glob("*") if wanted.fullmatch(each.name)]
    elif re.search(r"[*?]|\[.+\]", pattern):
        # Brackets are more often part of a name than a character class, so they are first tried as such.
        forms = pattern.replace("[", "[[]"), str(Path(glob.escape(str(path.parent)), path.name)), pattern
        found = next((hits for form in forms if (hits := list(map(Path, glob.glob(form))))), [])  # noqa: PTH207
        if not found and not re.search(r"[*?]", pattern):
            return None
    else:
        return None
    return sorted(filter(Path.is_file, found), key=natural_key)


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
