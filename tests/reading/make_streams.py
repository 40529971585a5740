"""Makes the files in streams/ from generated pictures, with encoders that are not ours.

    PYTHONPATH=tests python tests/reading/make_streams.py FOLDER

FOLDER has JM's sample settings. It needs JM's `lencod`, JMVC's encoder as `jmvc_enc`, Intel's `FRIMEncode64`
and `FRIMDecode64`, and `tsmuxer` on the PATH. No checksum in views.md5 comes from mvrc: JM's and JMVC's are
of each encoder's own reconstruction, and the rest are from Intel's decoder.
"""

import hashlib
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from random_streams import MIXTURES, random_stream

from mvrc._h264.syntax import nal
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
JMVC_COMMON = (
    f"InputFile=in OutputFile=out ReconFile=rec SourceWidth={WIDTH} SourceHeight={HEIGHT} FrameRate=25 "
    "FramesToBeEncoded=9 BasisQP=32 GOPSize=4 IntraPeriod=4 NumberReferenceFrames=2 SearchMode=4 "
    "SearchRange=8 BiPredIter=1 IterSearchRange=2 DPBConformanceCheck=0 MbAff=1"
)
JMVC = {  # each view_id in coding order, with those that it predicts from
    "mbaff": ({0: (), 1: (0,)}, "SymbolMode=1"),
    "three-views": ({2: (), 0: (2,), 1: (0, 2)}, "SymbolMode=0 WeightedBiprediction=2 InterPredPicsFirst=0"),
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


def sums(folder, names=("a.yuv", "b.yuv")):
    return " ".join(hashlib.md5((folder / name).read_bytes()).hexdigest() for name in names)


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


def half_interlaced(view):
    """Only the left half moves between the fields, so that MBAFF picks both kinds of macroblock."""
    for frame, later in zip(view[::3], view[2::3], strict=True):
        for plane, other in zip(frame, later, strict=True):
            woven, half = plane.copy(), plane.shape[1] // 2
            woven[1::2, :half] = other[1::2, :half]
            yield woven.tobytes()


def jmvc_stream(folder, views, settings):
    """JMVC codes each view apart, one slice a picture, and they are interleaved here."""
    lines = [*f"{JMVC_COMMON} {settings}".split(), f"NumViewsMinusOne={len(views) - 1}"]
    lines.append(f"ViewOrder={'-'.join(map(str, views))}")
    for view, sources in views.items():
        lines.append(f"View_ID={view}")
        for kind in ("Anchor", "NonAnchor"):
            lines += [f"{way}_Num{kind}Refs={int(len(sources) > n)}" for n, way in enumerate(("Fwd", "Bwd"))]
            lines += [f"{way}_{kind}Refs=0 {s}" for way, s in zip(("Fwd", "Bwd"), sources, strict=False)]
    (folder / "jmvc.cfg").write_text("".join(f"{line.replace('=', ' ')}\n" for line in lines))
    scene, sets, pictures = stereo_scene(WIDTH, HEIGHT, 27, views=len(views)), {}, []
    for view in views:
        (folder / f"in_{view}.yuv").write_bytes(b"".join(half_interlaced(list(scene[view]))))
        run(folder, f"jmvc_enc -vf jmvc.cfg {view}")
        pictures.append([[]])
        with (folder / f"out_{view}.264").open("rb") as file:
            for unit in nal.split_annex_b(file):
                if nal.nal_type(unit) in nal.PARAMETER_SETS:
                    sets[unit] = None
                else:
                    pictures[-1][-1].append(unit)
                    pictures[-1] += [[]] * (nal.nal_type(unit) in nal.SLICES)
    return nal.annex_b([*sets, *(unit for at in zip(*pictures, strict=True) for each in at for unit in each)])


def make_jmvc(folder):
    for name, (views, settings) in JMVC.items():
        (STREAMS / f"jmvc-{name}.264").write_bytes(jmvc_stream(folder, views, settings))
        yield f"jmvc-{name}.264 {sums(folder, [f'rec_{view}.yuv' for view in views])}"


def make(folder, samples):
    write_pictures(folder)
    write_settings(folder, samples)
    for name, settings in JM.items():
        run(folder, " -p ".join(["lencod -d encoder_stereo.cfg", *JM_COMMON.split(), *settings.split()]))
        shutil.copy(folder / "out.264", STREAMS / f"jm-{name}.264")
        if name != "undefined-direct":
            yield f"jm-{name}.264 {sums(folder)}"
    yield from make_jmvc(folder)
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
