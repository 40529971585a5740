"""The measures that the benchmarks score decoded views by. Each takes the views as lists of frames."""

from fractions import Fraction
from io import BytesIO
from statistics import fmean

from mvrc._pictures.frames import VideoFormat
from mvrc._study import metrics
from mvrc._study.pictures import to_rgb

# The slow measures score these frames. An odd step meets every layer of either encoder's hierarchy.
FIRST, STEP = 2, 5
WHOLE_PIXELS = 500_000


def psnr(views, decoded):
    luma, chroma = metrics.psnr(views, decoded), metrics.chroma_psnr(views, decoded)
    return {"psnr": luma, "chroma": chroma, "planes": (6 * luma + 2 * chroma) / 8}


def ssimulacra2(views, decoded):
    """The views take turns. So do the quarters of large pictures, as one of 1080p takes seconds."""
    from PIL import Image
    from ssimulacra2 import compute_ssimulacra2

    def picture_file(frame, turn):
        height, width = frame.y.shape
        rgb = to_rgb(frame, VideoFormat(width, height, Fraction(1)))
        if height * width > WHOLE_PIXELS:
            rgb = rgb[turn // 2 % 2 * height // 2 :, turn % 2 * width // 2 :][: height // 2, : width // 2]
        file = BytesIO()
        Image.fromarray(rgb).save(file, "BMP")
        return file

    scores = []
    for turn, frame in enumerate(range(FIRST, len(views[0]), STEP)):
        view = (turn + turn // 4) % len(views)
        scores.append(
            compute_ssimulacra2(*(picture_file(each[view][frame], turn) for each in (views, decoded)))
        )
    return {"ssimulacra2": fmean(scores)}


def vmaf(views, decoded):
    """VMAF NEG, to which sharpening earns nothing, and the banding by CAMBI."""
    scores = metrics.libvmaf_scores(
        *([view[FIRST:] for view in each] for each in (views, decoded)),
        model="version=vmaf_v0.6.1neg:name=neg",
        feature="name=cambi",
        n_subsample=str(STEP),
    )
    return {name: fmean(score.get(name, 0) for score in scores) for name in ("neg", "cambi")}


def texture(views, decoded):
    return metrics.texture(views, decoded)._asdict()


def stereo(views, decoded):
    from stereo_measures import stereo_scores

    scores = stereo_scores(views, decoded, range(FIRST, len(views[0]), STEP))
    return scores | {"worse eye": min(metrics.psnr([a], [b]) for a, b in zip(views, decoded, strict=True))}
