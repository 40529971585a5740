"""The main job on an installed wheel, which needs none of the extras."""

import subprocess
import sys
from fractions import Fraction
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from tempfile import TemporaryDirectory

import mvrc
from mvrc._containers.y4m import ViewWriter
from mvrc._pictures.frames import VideoFormat
from mvrc._pictures.synthetic import stereo_scene


def check_files():
    package = Path(mvrc.__file__).parent
    assert package.is_relative_to(sys.prefix), f"{package} is not the installed copy"
    assert (package / "py.typed").is_file()
    modules = list(package.glob(f"*{EXTENSION_SUFFIXES[0]}"))
    assert modules
    for module in modules:
        assert (package / f"{module.name.partition('.')[0]}.pyi").is_file(), f"{module} has no stub"


def write_views(folder, width, height, frames):
    with ViewWriter(folder, VideoFormat(width, height, Fraction(25)), 2) as writer:
        for frame in zip(*stereo_scene(width, height, frames), strict=True):
            writer.write(frame)
    return writer.paths


def check_same(one, other):
    for name in ("view0.y4m", "view1.y4m"):
        assert (one / name).read_bytes() == (other / name).read_bytes(), f"{name} decodes differently"


def through_the_command(folder):
    def run(*arguments):
        subprocess.run(["mvrc", *arguments], cwd=folder, check=True)

    views = write_views(folder / "clips" / "scene", 320, 176, 50)
    run("demo")
    run("encode", *views, "-o", "out.mkv", "--bitrate", "300k", "--recon", "recon")
    run("verify", "out.mkv")
    run("decode", "out.mkv", "-o", "views")
    check_same(folder / "recon", folder / "views")
    run("batch", "clips", "-o", "batch", "--bitrate", "300k")
    assert (folder / "batch" / "scene.mkv").read_bytes() == (folder / "out.mkv").read_bytes()


def in_process(folder):
    """For an emulator, which would not follow into another process."""
    views = write_views(folder / "scene", 96, 64, 6)
    mvrc.encode(views, folder / "out.264", recon=folder / "recon", fast_modes="bjnd")
    mvrc.decode(folder / "out.264", folder / "views")
    check_same(folder / "recon", folder / "views")


if __name__ == "__main__":
    check_files()
    with TemporaryDirectory() as scratch:
        (in_process if "--in-process" in sys.argv else through_the_command)(Path(scratch))
    print("The wheel works.")
