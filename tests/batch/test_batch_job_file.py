import os
from pathlib import Path

import pytest

import mvrc
from mvrc._batch.api import plan_batch

JOBS = """\
version = 1
[defaults]
bitrate = "2M"  # both views; it's "all"
keyint = 32

[[jobs]]
inputs = ["clips/new/left.mp4", "clips/new/right.mp4"]
output = "films/été.mp4"

[[jobs]]
input = "b.mov"
qp = 28
swap_views = true
"""


def read(folder, content, **options):
    path = folder / "jobs.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return plan_batch(path, None, options, summary=None).requests


def test_jobs_take_the_defaults_and_their_own_rate_mode(tmp_path):
    first, second = read(tmp_path, JOBS)
    assert first.inputs == (tmp_path / "clips/new/left.mp4", tmp_path / "clips/new/right.mp4")
    assert (first.output, second.output) == (tmp_path / "films/été.mp4", tmp_path / "b.mkv")
    one, other = first.settings, second.settings
    assert (one.bitrate, one.keyint, one.swap_views) == (2_000_000, 32, False)
    assert (other.bitrate, other.qp, other.keyint, other.swap_views) == (None, 28, 32, True)


def test_options_stand_between_the_defaults_and_a_job(tmp_path):
    first, second = (each.settings for each in read(tmp_path, JOBS, quality=20, keyint=8))
    assert (first.bitrate, first.quality, first.keyint) == (None, 20, 8)
    assert (second.quality, second.qp) == (None, 28)


SPELLINGS = {
    **{name: JOBS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "notepad": JOBS.replace("\n", "\r\n").encode("utf-16"),
    "cr": JOBS.replace("\n", "\r"),
    "backslashes": JOBS.replace("/", "\\"),
    "backslashes that are all escapes": JOBS.replace("/new", "\\new").replace("/right", "\\right"),
    "escaped backslashes": JOBS.replace("/", "\\\\"),
    "literal strings": JOBS.replace("/", "\\").replace('"', "'"),
    "closing backslash": JOBS.replace("left.mp4", "left.mp4\\"),
    **{
        rate: JOBS.replace('"2M"', rate)
        for rate in ('"2 Mbps"', '"2000k"', "2M", "2 Mbps", "2_000_000", "2e6")
    },
    "command line": JOBS.replace("swap_views = true", "Swap-Views = True"),
    "hard spaces": JOBS.replace(" = ", "\xa0=\xa0"),
    "singular": JOBS.replace("[[jobs]]", "[[job]]"),
    "no version": JOBS.replace("version = 1", ""),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_reads_the_same(tmp_path, name):
    assert read(tmp_path, SPELLINGS[name]) == read(tmp_path, JOBS)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bitrate", "bitrat", r"\[defaults\]: there is no key 'bitrat'; did you mean 'bitrate'"),
        ("output =", "ouput =", "job 1: .*did you mean 'output'"),
        ("[defaults]", "[default]", "did you mean 'defaults'"),
        ("[defaults]", "", r"put it under \[defaults\]"),
        ("qp = 28", "qp = 99", "job 2: --qp is 99"),
        ("qp = 28", "preset = []", "job 2: --preset"),
        ("qp = 28", "layout = 3", "job 2: --layout"),
        ("qp = 28", "chunk_frames = -1", "job 2: --chunk-frames"),
        ("qp = 28", "format = 'avi'", "job 2: --format"),
        ("qp = 28", "output = 'Films/ÉTÉ.mp4'", "written twice"),
        ("qp = 28", "output = 'clips/new/left.mp4'", "both an input and an output"),
        ("qp = 28", "output = 'b.avi'", "no known extension"),
        ("qp = 28", "inputs = 'c.mov'", "inputs is given twice"),
        ('input = "b.mov"', "", "job 2: it has no inputs"),
        ('"b.mov"', "[3]", "job 2: an input is 3"),
        ('"b.mov"', "“b.mov”", "line 11.*straight quotes"),
        ("version = 1", "version = 2", "upgrade mvrc"),
        (JOBS, "", "there are no jobs"),
    ],
    ids=range(18),
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, message):
    with pytest.raises(mvrc.InputError, match=message):
        read(tmp_path, JOBS.replace(old, new))


def test_an_input_is_found_however_its_accents_are_stored(tmp_path):
    (tmp_path / "e\u0301.mov").touch()
    assert read(tmp_path, JOBS.replace("b.mov", "\xe9.mov"))[1].inputs[0].exists()


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(mvrc.InputError, match=r"line 8 .* save the file as UTF-8"):
        read(tmp_path, JOBS.encode("cp1252"))


@pytest.mark.skipif(os.name == "nt", reason="Windows has drives")
@pytest.mark.parametrize("path", [r"C:\Users\b.mov", r"\\nas\films\b.mov"])
def test_a_drive_of_another_system_is_refused(tmp_path, path):
    with pytest.raises(mvrc.InputError, match="Windows drive"):
        read(tmp_path, JOBS.replace("b.mov", path))


@pytest.mark.parametrize(
    ("inputs", "name"),
    [(["a/trip_L.mp4", "a/trip_R.mp4"], "trip"), ("park/view*.mkv", "park"), (["x/left", "x/right"], "x")],
)
def test_an_output_is_named_after_its_title(tmp_path, inputs, name):
    (request,) = plan_batch([{"inputs": inputs}], tmp_path, {"format": "264"}, summary=None).requests
    assert request.output == tmp_path / f"{name}.264"


def test_the_example_in_the_docs_is_valid(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "batch.md").read_text(encoding="utf-8")
    example = page.split("```toml\n")[1].split("```")[0]
    assert len(read(tmp_path, example)) == example.count("[[jobs]]") > 1
