"""The manual's links lead somewhere, its commands parse, and its walk-through does what it says."""

import re
import shlex
from importlib import import_module
from pathlib import Path
from textwrap import dedent

import pytest

import mvrc
from mvrc._cli import COMMANDS
from scenes import scene

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@every_page
def test_commands_parse(page):
    text = page.read_text("utf-8").replace("\\\n", "")
    for line in re.findall(r"^ {4,}mvrc ([^…|>\n]*)$", text, re.MULTILINE):  # but for synopses and pipes
        name, *arguments = shlex.split(line.partition("   ")[0], comments=True)  # less a remark
        assert name in COMMANDS, line
        getattr(import_module(f"mvrc._cli.{name}"), name).make_context(name, arguments)


def test_the_walk_throughs_controller_moves_bits_and_meets_the_rate(tmp_path, monkeypatch):
    text = (ROOT / "docs" / "walkthroughs.md").read_text("utf-8")
    (tmp_path / "lazy_eye.py").write_text(dedent(re.search(r"```python\n(.*?) *```", text, re.DOTALL)[1]))
    monkeypatch.chdir(tmp_path)
    usual, lazy = (
        mvrc.encode(scene(24), "out.264", bitrate="150k", rc=rc, overwrite=True)
        for rc in ("auto", "lazy_eye:LazyEye")
    )
    assert abs(lazy.rate_error) < 0.003
    assert lazy.views[1].qp - lazy.views[0].qp > usual.views[1].qp - usual.views[0].qp + 2
