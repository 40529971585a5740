"""Prints each dependency in pyproject.toml at the lowest version that it allows, for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["study"], *extras["cluster"]):
    if not (match := re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)):
        raise SystemExit(f"write {requirement!r} as NAME>=VERSION, so that its lowest version can be tried")
    print(f"{match[1]}=={match[2]}")
