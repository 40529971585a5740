"""The main jobs on an installed wheel.

python .ci/smoke.py [--in-process | --extras]      only the last needs more than the wheel's own dependencies
"""

import subprocess
import sys
from fractions import Fraction
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from tempfile import TemporaryDirectory

import mvrc
from mvrc._cli import COMMANDS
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


def run(folder, *arguments):
    subprocess.run(["mvrc", *arguments], cwd=folder, check=True)


def through_the_command(folder):
    for command in COMMANDS:
        assert b"Usage: mvrc" in subprocess.check_output(["mvrc", command, "--help"])
    views = write_views(folder / "clips" / "scene", 320, 176, 20)
    run(folder, "demo")
    run(
        folder,
        "encode",
        *views,
        "-o",
        "out.mkv",
        "--bitrate",
        "300k",
        "--recon",
        "recon",
        "--report",
        "out.json",
    )
    run(folder, "verify", "out.mkv")
    run(folder, "decode", "out.mkv", "-o", "views")
    check_same(folder / "recon", folder / "views")
    run(folder, "convert", "out.mkv", "--to", "sbs", "-o", "sbs.mp4")
    run(folder, "maps", *views, "-o", "maps")
    run(folder, "batch", "clips", "-o", "batch", "--bitrate", "300k")
    assert (folder / "batch" / "scene.mkv").read_bytes() == (folder / "out.mkv").read_bytes()


def with_extras(folder):
    from distributed import LocalCluster

    through_the_command(folder)
    run(folder, "report", "out.json", "-o", "out.html")
    run(
        folder, "compare", "out.mkv", "-o", "study", "--methods", "qp,auto", "--qps", "27,37", "--frames", "4"
    )
    # Dask serves HTTP even with no dashboard, and by default on every interface.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=scheduler,
    ) as cluster:
        run(
            folder,
            "batch",
            "clips",
            "-o",
            "dask",
            "--bitrate",
            "300k",
            "--scheduler",
            cluster.scheduler_address,
        )
    assert (folder / "dask" / "scene.mkv").read_bytes() == (folder / "out.mkv").read_bytes()


def in_process(folder):
    """For an emulator, which would not follow into another process."""
    views = write_views(folder / "scene", 96, 64, 6)
    mvrc.encode(views, folder / "out.264", recon=folder / "recon", fast_modes="bjnd")
    mvrc.decode(folder / "out.264", folder / "views")
    check_same(folder / "recon", folder / "views")


if __name__ == "__main__":
    check_files()
    with TemporaryDirectory() as scratch:
        jobs = {"": through_the_command, "--in-process": in_process, "--extras": with_extras}
        jobs["".join(sys.argv[1:])](Path(scratch))
    print("The wheel works.")
