"""Which files a pattern means, in their natural order."""

import glob
import re
from pathlib import Path

_NUMBER = re.compile(r"%(?:0(\d{1,2}))?d")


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
