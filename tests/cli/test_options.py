"""One declaration gives an option its flag, its key in a job file and its parser."""

import inspect
import re
import shlex
import subprocess
import sys
from dataclasses import MISSING, dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Annotated

import numpy as np
import pytest

import mvrc
from mvrc._batch.fingerprint import fingerprint
from mvrc._batch.options import BatchOptions
from mvrc._batch.request import Request
from mvrc._cli import COMMANDS, run
from mvrc._encoding.settings import Settings
from mvrc._options import whole
from mvrc._pictures.source import InputOptions
from mvrc._study.methods import choose_methods
from scenes import scene


def command(name):
    return getattr(import_module(f"mvrc._cli.{name}"), name)


VIEW_READERS = [name for name in COMMANDS if command(name).params[0].name == "inputs"]


@pytest.mark.parametrize(
    ("function", "options"),
    [("encode", Settings), ("convert", InputOptions), ("compare", InputOptions), ("probe", InputOptions)],
)
def test_typed_keywords_match_the_declarations(function, options):
    keywords = inspect.signature(getattr(mvrc, function)).parameters
    for name, declared in options.declared().items():
        assert name in keywords, f"add the keyword {name} to mvrc.{function}"
        assert keywords[name].default == (None if declared.default is MISSING else declared.default), name


def test_encode_has_no_keyword_that_is_not_declared():
    others = inspect.signature(mvrc.encode).parameters.keys() - Settings.declared().keys()
    assert others == {"inputs", "output", "report", "recon", "overwrite", "progress"}


@pytest.mark.parametrize("name", [*VIEW_READERS, "batch"])
def test_a_command_that_reads_views_takes_every_input_option(name):
    assert {each.name for each in command(name).params} >= InputOptions.declared().keys()


def test_flags_and_keywords_give_the_same_settings():
    flags = (
        "--bitrate 2M --preset SLOW --tune Psnr --layout Half-SBS --no-inter-view --swap-views --fps 29.97"
    )
    flags += " --rc JND --rc-option unit=picture --keyint 12"
    given = command("encode").make_context("encode", ["in.mp4", "-o", "out.mkv", *flags.split()]).params
    keywords = {"bitrate": 2e6, "preset": "slow", "tune": "psnr", "layout": "half-sbs", "inter_view": False}
    keywords |= {"swap_views": np.True_, "fps": "30000/1001", "rc": "jnd", "keyint": np.int64(12)}
    assert Settings.parse(Settings.among(given)) == Settings.parse(
        keywords | {"rc_options": {"unit": "picture"}}
    )


def test_a_method_and_its_options_take_any_letter_case(tmp_path):
    (method,) = choose_methods(["G012+Preset=FAST+unit=Picture+landing=OFF"], 2, {})
    assert (method.rc, method.settings) == ("g012", {"preset": "fast"})
    shouted, plain = (
        mvrc.encode(scene(3), tmp_path / f"{index}.264", bitrate="100k", rc="g012", rc_options=options)
        for index, options in enumerate([method.options, {"unit": "picture", "landing": "off"}])
    )
    assert shouted.bits == plain.bits


def test_a_new_option_counts_in_a_fingerprint_only_where_it_is_used():
    @dataclass(frozen=True, kw_only=True)
    class Later(Settings):
        novelty: Annotated[int, whole(0, 9, "")] = 3

    request = Request(inputs=(), output=Path("a.mkv"), settings=Settings.parse({}), options=BatchOptions())
    unused, used = (replace(request, settings=Later.parse(given)) for given in ({}, {"novelty": "4"}))
    assert fingerprint(request) == fingerprint(unused) != fingerprint(used)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_gives_examples_that_parse(name, capsys):
    assert run([name, "--help"]) == 0
    text = capsys.readouterr().out
    assert not re.search(r"<\w+|\b(TEXT|INTEGER|PATH)\b", text)
    examples = [shlex.split(line) for line in re.findall(r"^  mvrc (.*)", text, re.MULTILINE)]
    assert name in [example[0] for example in examples]
    for example in examples:
        command(example[0]).make_context(example[0], example[1:])


def test_help_has_sections_and_names_every_controller(capsys):
    from mvrc.rate._papers import METHODS

    run(["encode", "--help"])
    text = capsys.readouterr().out
    assert re.search(r"(?s)^Rate.*--bitrate.*^Reading the input:.*--layout", text, re.MULTILINE)
    assert all(name in text for name in METHODS)


def test_help_loads_nothing_heavy():
    program = "import sys, mvrc._cli as c; c.run(['--help']); print({'av', 'numpy', 'rich'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split()[-1] == "set()"


def test_demo_leaves_files_to_watch_and_replaces_none(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mvrc-demo-sbs.mp4").write_text("mine")
    assert run(["demo"]) == 0
    printed = capsys.readouterr().out
    assert "rate error" in printed
    assert "Decoded 150 pictures" in printed
    for name in ("mvrc-demo-2.mkv", "mvrc-demo-2-sbs.mp4"):
        assert str(tmp_path / name) in printed
        assert Path(name).stat().st_size > 10_000
    assert Path("mvrc-demo-sbs.mp4").read_text() == "mine"
