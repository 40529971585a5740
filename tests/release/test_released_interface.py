"""A program or a script that was written for release 0.1.0 keeps working."""

import json
import shutil
from pathlib import Path

import pytest
import surface

from mvrc._cli import run

FILES = Path(__file__).parent / "files"
FACTS = json.loads((FILES / "facts.json").read_text())


def check_call(released, today):
    for name, (kind, default) in released.items():
        assert today[name][0] in (kind, "POSITIONAL_OR_KEYWORD"), name
        assert default in (None, today[name][1]), f"the default of {name} changed"
    positional = [name for name, (kind, _) in released.items() if kind == "POSITIONAL_OR_KEYWORD"]
    assert list(today)[: len(positional)] == positional
    required = [name for name, (kind, default) in today.items() if default is None and "VAR_" not in kind]
    assert set(required) <= set(released), "a new parameter needs a default"


@pytest.mark.parametrize("name", FACTS["names"])
def test_a_public_name_keeps_its_parameters_and_attributes(name):
    thing = surface.public_names()[name]
    if released := FACTS["names"][name]:
        today = surface.describe(thing)
        assert set(released["attributes"]) <= set(today["attributes"])
        for method, parameters in released["calls"].items():
            check_call(parameters, today["calls"][method])


def test_results_keep_their_attributes(tmp_path):
    today = surface.result_attributes(shutil.copytree(FILES, tmp_path / "files"))
    for name, attributes in FACTS["results"].items():
        assert set(attributes) <= set(today[name]), name


@pytest.mark.parametrize("command", FACTS["flags"])
def test_a_command_keeps_its_flags(command):
    for flag, takes_value in FACTS["flags"][command].items():
        assert run([command, "--help", flag]) == (2 if takes_value else 0), flag
        assert run([command, "--help", flag, "1"]) == 0, flag
