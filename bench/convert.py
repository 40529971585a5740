"""`mvrc convert`: its time beside the bare encoder's, its memory, and its sound over ten minutes.

python bench/convert.py STREAM [--write] [--only speed memory sound] [--clock wall|cpu]

STREAM is a raw 1080p MVC stream of a few seconds.
"""

import argparse
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import av

import mvrc
from doc_tables import DOCS, markdown, publish
from mvrc._converting.codecs import CODECS
from mvrc._converting.packing import pictures
from mvrc._converting.plan import prepare
from mvrc._converting.settings import ConversionSettings
from mvrc._pictures.av_frames import av_frame, describe_codec, planes_of

sys.path.append(str(DOCS.parent / "tests" / "converting"))
from long_title import worst_lag, write_title

CLOCKS = {"wall": time.perf_counter, "cpu": time.process_time}
# A half packing leaves the encoder least to do, and so is the hardest case.
TIMED = (
    ("sbs", "h264"),
    ("half-sbs", "h264"),
    ("anaglyph", "h264"),
    ("sbs", "av1"),
    ("half-tb", "av1"),
    ("spatial", "hevc"),
)
FILM = Fraction(24000, 1001)


def bare_seconds(conversion, clock):
    """The encoder at its default preset, on packed pictures in memory. It writes nothing."""
    source, coding, format = conversion.source, conversion.coding, conversion.format
    packed = pictures(source.read(), source.format, conversion.to)
    layers = [*zip(*([av_frame(planes_of(each), format) for each in frame] for frame in packed), strict=True)]
    started = clock()
    for layer in layers:
        encoder = av.CodecContext.create(CODECS[coding.codec].encoder, "w")
        describe_codec(encoder, format)
        encoder.gop_size, encoder.thread_type, encoder.bit_rate = coding.keyint, "FRAME", 0
        quiet = {"x265-params": "log-level=none"} if coding.codec == "hevc" else {}
        encoder.options = {"crf": str(coding.quality), **quiet}
        for picture in (*layer, None):
            encoder.encode(picture)
        del encoder
    return clock() - started


def speed(arguments, folder):
    clock, output, rows = CLOCKS[arguments.clock], folder / "timed.mp4", []
    for to, codec in TIMED:
        started = clock()
        frames = mvrc.convert(arguments.stream, output, to=to, codec=codec, overwrite=True).frames
        own = clock() - started
        settings = ConversionSettings.parse({"to": to, "codec": codec})
        bare = bare_seconds(prepare(arguments.stream, output, settings, overwrite=True), clock)
        times = (f"{1000 * seconds / frames:.0f} ms" for seconds in (bare, own))
        rows.append([f"`{to}`", CODECS[codec].title, *times, f"{own / bare:.2f}×"])
    unit = "CPU time" if arguments.clock == "cpu" else "wall time"
    return markdown(["`--to`", "Codec", f"The encoder alone, {unit} a frame", "`convert`", "Ratio"], rows)


MEASURE = """
import sys, mvrc
frames = mvrc.convert(sys.argv[1], sys.argv[2], to=sys.argv[3], preset="fastest", overwrite=True).frames
print(frames, next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1])
"""


def memory(arguments, folder):
    repeated, rows = folder / "repeated.264", []
    repeated.write_bytes(10 * arguments.stream.read_bytes())
    for to in ("sbs", "spatial"):
        commands = (
            [sys.executable, "-c", MEASURE, stream, folder / "measured.mp4", to]
            for stream in (arguments.stream, repeated)
        )
        lengths, peaks = zip(*(map(int, subprocess.check_output(c).split()) for c in commands), strict=True)
        rows.append([f"`{to}`", *(f"{peak / 1024:.0f} MiB" for peak in peaks)])
    return markdown(["Peak memory, `--preset fastest`", *(f"{frames} frames" for frames in lengths)], rows)


def sound(arguments, folder):
    packed = write_title(folder / "flac.mkv", FILM, "flac", 48_000)
    rip = mvrc.encode(write_title(folder / "ac3.mkv", FILM, "ac3", 48_000), folder / "rip.mkv", preset="fast")
    inputs, rows = {"MVC, AC-3": rip.output, "Side by side, FLAC": packed}, []
    mvc, sbs = inputs
    for title, to, codec, suffix in (
        (mvc, "sbs", "h264", ".mkv"),
        (mvc, "spatial", "hevc", ".mp4"),
        (sbs, "spatial", "hevc", ".mov"),
        (sbs, "half-sbs", "hevc", ".mkv"),
        (sbs, "tb", "av1", ".mp4"),
        (sbs, "half-tb", "h264", ".mov"),
        (sbs, "anaglyph", "av1", ".mkv"),
    ):
        output = folder / f"{to}{suffix}"
        mvrc.convert(inputs[title], output, to=to, codec=codec, preset="fastest", threads=1)
        with av.open(str(output)) as container:
            carried = container.streams.audio[0].codec_context.name
        made = f"`{to}`, {CODECS[codec].title} in `{suffix}`"
        rows.append([title, made, carried, f"{1000 * worst_lag(output, FILM):.1f} ms"])
    return markdown(["Input", "Output", "Its sound", "Worst lag"], rows)


TABLES = {"speed": speed, "memory": memory, "sound": sound}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stream", type=Path)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--clock", choices=CLOCKS, default="wall", help="cpu suits a busy machine")
    parser.add_argument("--write", action="store_true", help="update the docs")
    given = parser.parse_args()
    with TemporaryDirectory() as scratch:
        for table in given.only:
            publish("converting.md", table, TABLES[table](given, Path(scratch)), given.write)
