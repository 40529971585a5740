"""The picture beside x264's, by measures that see colour, grain and banding: the tables of docs/quality.md.

python bench/quality.py CLIPS HD FILMS [--write] [--only default shifted bluray grain masking psnr]

CLIPS and FILMS have a folder of view0.*, view1.* … for each clip. HD has files of one view.
"""

import argparse
import math
from dataclasses import replace
from fractions import Fraction
from statistics import fmean

import numpy as np

from curves import (
    DISC,
    clip_header,
    delta,
    load_clips,
    load_videos,
    mvrc_curve,
    mvrc_point,
    percent_row,
    x264_alternates,
    x264_best_curve,
    x264_curve,
    x264_point,
)
from doc_tables import markdown, publish
from measures import psnr, ssimulacra2, stereo, texture, vmaf

SMALL_FRAMES, LARGE_FRAMES = 65, 33
LEVELS = (17, 23, 29)  # from disc to streaming
FILM_RATE = 25_000_000
PERCEPTUAL = (psnr, ssimulacra2, vmaf)
SCORES = {"ssimulacra2": "SSIMULACRA2", "neg": "VMAF NEG", "chroma": "Chroma PSNR"}

OURS = {"tune": "perceptual", "keyint": None}
PEER = {"tune": None, "keyint": None}
STRONGEST = {"preset": "slower", "bframes": 16, "parameters": ("open-gop=1",)}
PEER_ON_DISC = PEER | {"keyint": 24, "parameters": tuple(DISC.split())}
DISC_FPS = Fraction(24000, 1001)

MASKING = {
    "Contrast masking, from JND": ({"contrast_masking": 0}, {}),
    "Luminance adaptation, from JND (off)": ({}, {"luminance_masking": 6}),
    "BJND": ({"binocular_masking": 0}, {}),
    "BJND, three times as strong (off)": ({"binocular_masking": 0}, {"binocular_masking": 3}),
}


def best_peers(clip, **options):
    """For each score, x264's curve in the set-up that is better by it at preset medium."""
    common = PEER | {"levels": LEVELS, "measures": PERCEPTUAL}
    return {
        score: x264_curve(clip, alternate=x264_alternates(clip, score, **common), **common | options)
        for score in SCORES
    }


def banding(*curves):
    """Each curve's mean CAMBI over the rates that all of them span."""
    rates = [sorted((math.log(point.bitrate), point.scores["cambi"]) for point in curve) for curve in curves]
    shared = np.linspace(max(each[0][0] for each in rates), min(each[-1][0] for each in rates), 9)
    return [float(np.interp(shared, *zip(*each, strict=True)).mean()) for each in rates]


def beside(clip, peers, **options):
    """The BD-rate by each score, and then the two encoders' banding."""
    ours = mvrc_curve(clip, levels=LEVELS, measures=PERCEPTUAL, **OURS | options)
    return [*(delta(peers[score], ours, score) for score in SCORES), *banding(ours, peers["ssimulacra2"])]


def percent(value):
    return "grey" if math.isnan(value) else f"{value:+.0f}%"


def score_rows(clips, values):
    def cells(row):
        rates, bands, others = row[:3], row[3:5], row[5:]
        return [*map(percent, rates), *(f"{v:.2f}" for v in bands), *map(percent, others)]

    rows = [[f"`{clip.name}`", *cells(row)] for clip, row in zip(clips, values, strict=True)]
    return [*rows, ["**Mean**", *cells(np.nanmean(values, axis=0))]]


def default(footage):
    clips = [*footage.small, *footage.large]
    values = [
        [*beside(clip, best_peers(clip)), *beside(clip, best_peers(clip, **STRONGEST))[:3]] for clip in clips
    ]
    header = ["", *SCORES.values(), "CAMBI", "x264's", *(f"{name}, strongest" for name in SCORES.values())]
    return markdown(header, score_rows(clips, values))


def shifted(footage):
    """The two clips that do worst, cut so that the blocks of their earlier compression are off the grid."""
    worst = sorted(footage.large, key=lambda clip: beside(clip, best_peers(clip))[0])[-2:]
    formats = [clip.open().format for clip in worst]
    clips = [
        replace(c, crop=f"{f.width - 16}:{f.height - 16}:6:6") for c, f in zip(worst, formats, strict=True)
    ]
    values = [beside(clip, best_peers(clip)) for clip in clips]
    return markdown(["Shifted", *SCORES.values(), "CAMBI", "x264's"], score_rows(clips, values)[:-1])


def bluray(footage):
    clips = [replace(c, fps=DISC_FPS, mirrored=True) for c in footage.large if c.open().format.width == 1920]
    peers = [x264_curve(clip, levels=LEVELS, measures=PERCEPTUAL, **PEER_ON_DISC) for clip in clips]
    values = [
        beside(c, dict.fromkeys(SCORES, peer), bluray=True) for c, peer in zip(clips, peers, strict=True)
    ]
    return markdown(["`--bluray`", *SCORES.values(), "CAMBI", "x264's"], score_rows(clips, values))


def grain(footage):
    rows = []
    cases = {
        "default": (PEER, {}),
        "`--bluray`": (PEER_ON_DISC, {"bluray": True}),
        "`--tune grain`": (PEER | {"tune": "grain"}, {"tune": "grain"}),
    }
    for title, (theirs, ours) in cases.items():
        for film in footage.films:
            peer = x264_point(film.footage, bitrate=FILM_RATE, passes=2, measures=(texture,), **theirs)
            own = mvrc_point(film.footage, bitrate=round(peer.bitrate), measures=(texture,), **OURS | ours)
            scores = [f"{point.scores[name]:.3f}" for name in ("kept", "change") for point in (own, peer)]
            rows.append([title, f"`{film.name}`", f"{own.bitrate / 1e6:.1f}", *scores])
    return markdown(["", "Film", "Mb/s", "Texture kept", "x264's", "Its change", "x264's"], rows)


def masking(footage):
    clips = [clip for clip in footage.small if clip.open().views == 2]
    scores = {"ssimulacra2": "SSIMULACRA2", "cyclopean": "Cyclopean", "disparity": "Disparity"}
    scores["worse eye"] = "The worse eye's PSNR"

    def curve(clip, constants):
        measures = (ssimulacra2, stereo)
        return mvrc_curve(clip, levels=LEVELS, measures=measures, constants=tuple(constants.items()), **OURS)

    rows = [
        [title, *(f"{fmean(delta(curve(c, off), curve(c, on), s) for c in clips):+.1f}%" for s in scores)]
        for title, (off, on) in MASKING.items()
    ]
    return markdown(["BD-rate of", *scores.values()], rows)


def tune_psnr(footage):
    options, rows = {"levels": LEVELS, "measures": (psnr,), "keyint": None}, []
    for preset in ("medium", "slow"):
        rates = [
            delta(
                x264_best_curve(clip, "planes", **options),
                mvrc_curve(clip, preset=preset, **options),
                "planes",
            )
            for clip in footage.large
        ]
        rows.append(percent_row(f"`{preset}`", rates))
    return markdown(clip_header("`--tune psnr`", footage.large), rows)


TABLES = {
    "default": default,
    "shifted": shifted,
    "psnr": tune_psnr,
    "bluray": bluray,
    "grain": grain,
    "masking": masking,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name in ("clips", "hd", "films"):
        parser.add_argument(name)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--write", action="store_true", help="update the docs")
    given = parser.parse_args()
    films = load_clips(given.films)
    footage = argparse.Namespace(
        small=load_clips(given.clips, SMALL_FRAMES),
        large=[*load_videos(given.hd, LARGE_FRAMES), replace(films[len(films) // 2], frames=LARGE_FRAMES)],
        films=films,
    )
    for name in given.only:
        publish("quality.md", name, TABLES[name](footage), given.write)


if __name__ == "__main__":
    main()
