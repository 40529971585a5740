"""Makes the files in streams/ from generated pictures, with encoders that are not ours.

    PYTHONPATH=tests python tests/reading/make_streams.py FOLDER

FOLDER has JM's sample settings. It needs JM's `lencod`, Intel's `FRIMEncode64` and `FRIMDecode64`,
and `tsmuxer` on the PATH. No checksum in views.md5 comes from mvrc: JM's are of its encoder's own
reconstruction, and the rest are from Intel's decoder.
"""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from random_streams import MIXTURES, random_stream

from mvrc._pictures.synthetic import stereo_scene

STREAMS = Path(__file__).parent / "streams"
WIDTH, HEIGHT, FRAMES = 80, 64, 26

JM_COMMON = (
    "InputFile=0.yuv ReconFile=a.yuv OutputFile=out.264 View1ConfigFile=view1.cfg FramesToBeEncoded=14 "
    f"SourceWidth={WIDTH} SourceHeight={HEIGHT} OutputWidth={WIDTH} OutputHeight={HEIGHT} SearchRange=8 "
    "NumberBFrames=2 HierarchicalCoding=0 NumberReferenceFrames=3 BiPredMotionEstimation=0 "
    "BiPredMESearchRange=8"
)
JM = {
    "cavlc-pcm": "SymbolMode=0 QPISlice=0 QPPSlice=0 QPBSlice=0 FramesToBeEncoded=2 NumberBFrames=0",
    "explicit-weights": "WeightedPrediction=1 WeightedBiprediction=1 SendAUD=1",
    "implicit-weights": "WeightedBiprediction=2 NumberBFrames=3 HierarchicalCoding=2 "
    "PocMemoryManagement=1 ReferenceReorder=1",
    "matrices": "ScalingMatrixPresentFlag=3 ScalingListPresentFlag0=1 ScalingListPresentFlag1=0 "
    "ScalingListPresentFlag7=2 QmatrixFile=matrices.cfg CbQPOffset=3 CrQPOffset=-4 UseConstrainedIntraPred=1",
    "long-term": "SetFirstAsLongTerm=1 IDRPeriod=6 ResendSPS=3 ResendPPS=1 SliceMode=1 SliceArgument=7",
    "order-type-1": "PicOrderCntType=1 ProfileIDC=118",
    "order-type-2": "PicOrderCntType=2 NumberBFrames=0",
    "fields": "PicInterlace=1 SymbolMode=0 IntraPeriod=6 EnableOpenGOP=1",
    "frames-and-fields": "PicInterlace=2 WeightedBiprediction=2",
    "open-gops": "IntraPeriod=6 EnableOpenGOP=1 FramesToBeEncoded=26 ResendPPS=1",
    "undefined-direct": "DirectModeType=0 FramesToBeEncoded=4",
}
INTEL = {
    "disc": "-o:mvc out.264 out.mvc -viewoutput -f 24000/1001 -l 2 -gop 8 3 0 O",
    "intra-frames": "-o:mvc out.264 -f 25 -CAVLC -gop 8 3 100 O",
    "camcorder": "-o:mvc out.264 -f 25 -tff -gop 8 3 0 C",
}
MUX = """MUXOPT --no-pcr-on-video-pid --new-audio-pes --vbr --vbv-len=500
V_MPEG4/ISO/AVC, "{stem}.264", fps=23.976
V_MPEG4/ISO/MVC, "{stem}.mvc", fps=23.976
"""


def run(folder, command):
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True, timeout=120)


def sums(folder):
    return " ".join(hashlib.md5((folder / name).read_bytes()).hexdigest() for name in ("a.yuv", "b.yuv"))


def write_pictures(folder):
    for number, view in enumerate(stereo_scene(WIDTH, HEIGHT, FRAMES)):
        faded = (
            128 + (plane - 128.0) * (1 - time / 40) for time, frame in enumerate(view) for plane in frame
        )
        (folder / f"{number}.yuv").write_bytes(b"".join(plane.astype(np.uint8).tobytes() for plane in faded))


def write_settings(folder, samples):
    shutil.copy(samples / "encoder_stereo.cfg", folder)
    own = 'InputFile = "1.yuv"\nReconFile = "b.yuv"\nSearchRange = 8\nBiPredMESearchRange = 8\n'
    (folder / "view1.cfg").write_text(f"{(samples / 'encoder_view1.cfg').read_text()}\n{own}")
    lists = {"INTRA4X4_LUMA": 16, "INTER4X4_LUMA": 16, "INTER8X8_LUMA": 64}
    rows = (
        f"{name} =\n{','.join(str(9 + at * 7 % 23) for at in range(size))}\n" for name, size in lists.items()
    )
    (folder / "matrices.cfg").write_text("\n".join(rows))


def make(folder, samples):
    write_pictures(folder)
    write_settings(folder, samples)
    for name, settings in JM.items():
        run(folder, " -p ".join(["lencod -d encoder_stereo.cfg", *JM_COMMON.split(), *settings.split()]))
        shutil.copy(folder / "out.264", STREAMS / f"jm-{name}.264")
        if name != "undefined-direct":
            yield f"jm-{name}.264 {sums(folder)}"
    for name, settings in INTEL.items():
        common = f"-i 0.yuv 1.yuv -w {WIDTH} -h {HEIGHT} -sw -vbr 60 200 -profile high -level 4.1"
        run(folder, f"FRIMEncode64 {common} {settings}")
        files = [word for word in settings.split() if word.startswith("out.")]
        for file in files:
            shutil.copy(folder / file, STREAMS / file.replace("out", f"intel-{name}"))
        run(folder, f"FRIMDecode64 -i:mvc {' '.join(files)} -o a.yuv b.yuv -sw")
        yield f"intel-{name}.264 {sums(folder)}"
    for name, tools in MIXTURES.items():
        (folder / "out.264").write_bytes(random_stream(1, tools))
        run(folder, "FRIMDecode64 -i:mvc out.264 -o a.yuv b.yuv -sw")
        yield f"{name} {sums(folder)}"
    (folder / "mux.meta").write_text(MUX.format(stem=STREAMS / "intel-disc"))
    run(folder, "tsmuxer mux.meta out.m2ts")
    shutil.copy(folder / "out.m2ts", STREAMS / "intel-disc.m2ts")


if __name__ == "__main__":
    STREAMS.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        (STREAMS / "views.md5").write_text(
            "".join(f"{line}\n" for line in make(Path(scratch), Path(sys.argv[1])))
        )
