"""The command when things go wrong: one line, and nothing left that looks finished."""

import os
import signal
import subprocess
import sys

import pytest
from footage import packed, scene, write_video, y4m_bytes

from mvrc._cli import run

SBS = packed(*scene(80, 48, 40), 1)
COMMAND = [sys.executable, "-m", "mvrc", "encode", "--layout", "sbs", "--preset", "fast"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def errors(text):
    assert "Traceback" not in text
    return [line for line in text.splitlines() if line.startswith("mvrc: error:")]


@pytest.mark.parametrize("suffix", [".264", ".mkv", ".mp4"])
def test_odd_paths(tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    stem = ("pipe:1 " if os.name == "posix" else "") + "[bold] 50%d été"
    write_video(tmp_path / f"{stem}.in.mkv", SBS[:3], sound=("aac", 0, 0.1, 0))
    assert run(["encode", f"{stem}.in.mkv", "-o", stem + suffix, "--layout", "sbs"]) == 0
    assert run(["decode", stem + suffix, "-o", f"{stem}.sbs.mp4", "--layout", "sbs"]) == 0
    assert {path.name for path in tmp_path.iterdir()} == {
        stem + end for end in (".in.mkv", suffix, ".sbs.mp4")
    }


def test_damage_found_while_encoding(tmp_path, capsys):
    path = write_video(tmp_path / "in.264", SBS, codec="libx264", options={"qp": "0"})
    path.write_bytes(path.read_bytes()[:-200])
    assert run(["encode", str(path), "-o", str(tmp_path / "a.mkv"), "--layout", "sbs"]) == 2
    (message,) = errors(capsys.readouterr().err)
    assert "truncated or damaged" in message
    assert list(tmp_path.iterdir()) == [path]


@posix
@pytest.mark.parametrize(("suffix", "limit"), [(".264", 2000), (".mkv", 60_000), (".mp4", 60_000)])
def test_a_full_disk(tmp_path, suffix, limit):
    """The larger limit is reached only by the sound, so in the muxer."""
    import resource

    path = write_video(tmp_path / "in.mkv", SBS, sound=("pcm_s16le", 0, 1.6, 0))
    result = subprocess.run(
        [*COMMAND, path, "-o", tmp_path / f"a{suffix}"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
        check=False,
    )
    (message,) = errors(result.stderr)
    assert (result.returncode, "free some space" in message) == (1, True)
    assert list(tmp_path.iterdir()) == [path]


@posix
@pytest.mark.parametrize("kind", ["y4m", "nut"])
def test_ctrl_c_while_a_pipe_stalls(tmp_path, kind):
    data = y4m_bytes(SBS * 8)
    if kind == "nut":
        data = write_video(tmp_path / "in.nut", SBS * 8, codec="rawvideo").read_bytes()
    (tmp_path / "out").mkdir()
    command = [*COMMAND, "-", "-o", tmp_path / "out" / "a.mkv"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(data[:-5000])  # far more than a pipe holds, so the encode is under way
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1
        (message,) = errors(process.stderr.read().decode())
    assert "interrupted" in message
    assert not list((tmp_path / "out").iterdir())
