"""What each lever of the default controller is worth, and where each tuned constant is best.

python bench/tune.py CLIPS [--write]                 the levers, each switched off alone
python bench/tune.py CLIPS --sweep NAME [VALUE ...]  one field of Tuning or Effort, or `all` of them,
                                                     under --preset and --tune
"""

import argparse
from dataclasses import fields

from curves import clip_header, delta, load_clips, mvrc_curve, percent_row
from doc_tables import markdown, publish
from measures import psnr, ssimulacra2, vmaf
from mvrc._encoding.presets import PRESETS
from mvrc._encoding.tunes import TUNES

LEVELS = (23, 28, 33)
LEVERS = {
    "Following reuse, across time and views": ({"reuse_strength": 0.0, "quality_offset": -2.0}, {}),
    "Rate-distortion optimised quantisation": ({"dead_zone": 0.75}, {}),
    "Inter-view prediction": ({}, {"inter_view": False}),
    "A hierarchy of up to 16, against up to 4": ({}, {"bframes": 3}),
    "Open GOPs": ({"open_gop": 0}, {}),
    "Weighted prediction": ({"weighted": 0}, {}),
    "Refining bi-prediction jointly": ({"joint_rounds": 0}, {}),
    "The temporal filter": ({"filter_layers": 0}, {}),
}


def levers(clips):
    rows = []
    for title, (values, options) in LEVERS.items():
        without = [
            mvrc_curve(clip, levels=LEVELS, constants=tuple(values.items()), **options) for clip in clips
        ]
        rows.append(
            percent_row(
                title, [delta(a, mvrc_curve(c, levels=LEVELS)) for a, c in zip(without, clips, strict=True)]
            )
        )
    return markdown(clip_header("BD-rate by PSNR of", clips), rows)


def sweep(clips, preset_name, tune, name, values):
    """Against the present value. Without values, it tries one a third lower and one a half higher."""
    preset = PRESETS[preset_name].changed(TUNES[tune])
    present = next(getattr(part, name) for part in preset if hasattr(part, name))
    whole = next(f.type is int for part in preset for f in fields(part) if f.name == name)
    values = values or (
        [max(present - 1, 0), present + 1] if whole and present < 10 else [present / 1.5, present * 1.5]
    )
    options = {"levels": LEVELS, "mode": "qp" if name.startswith("fixed_") else "quality"}
    options |= {"preset": preset_name, "tune": tune}
    options["measures"] = (psnr,) if tune == "psnr" else (psnr, ssimulacra2, vmaf)
    anchors, rows = [mvrc_curve(clip, **options) for clip in clips], []
    for value in map(round, values) if whole else values:
        curves = [mvrc_curve(clip, constants=((name, value),), **options) for clip in clips]
        time = sum(p.seconds for c in curves for p in c) / sum(p.seconds for c in anchors for p in c)
        for score in (score for score in anchors[0][0].scores if score != "cambi"):
            rates = [delta(a, b, score) for a, b in zip(anchors, curves, strict=True)]
            rows.append([*percent_row(f"{value:.3g}, by {score}", rates), f"{time:.2f}×"])
    return markdown([*clip_header(f"{name} = {present:g}", clips), "time"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips")
    parser.add_argument("--sweep", nargs="+", metavar=("NAME", "VALUE"))
    parser.add_argument("--preset", default="medium", choices=PRESETS)
    parser.add_argument("--tune", default="perceptual", choices=TUNES)
    parser.add_argument("--frames", type=int, default=65, help="of each clip")
    parser.add_argument("--write", action="store_true", help="update the docs")
    given = parser.parse_args()
    loaded, chosen = load_clips(given.clips, given.frames), PRESETS[given.preset]
    if given.sweep:
        names = [field.name for part in chosen for field in fields(part)]
        if given.sweep[0] not in (*names, "all"):
            parser.error(f"choose all, or from {', '.join(names)}")
        for each in names if given.sweep[0] == "all" else given.sweep[:1]:
            print(
                sweep(loaded, given.preset, given.tune, each, list(map(float, given.sweep[1:]))),
                end="\n\n",
                flush=True,
            )
    else:
        publish("quality.md", "levers", levers(loaded), given.write)
