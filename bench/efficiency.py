"""Bits beside x264's at a fixed QP: the picture encoder and its structure alone.

python bench/efficiency.py CLIPS [--write]
"""

import argparse

from curves import (
    clip_header,
    delta,
    load_clips,
    mvrc_curve,
    percent_row,
    x264_curve,
)
from doc_tables import markdown, publish


def fixed_qp(clips):
    ours = [mvrc_curve(clip, "qp") for clip in clips]
    theirs = [x264_curve(clip, "qp") for clip in clips]
    alone = [mvrc_curve(clip, "qp", inter_view=False) for clip in clips]
    rows = [
        percent_row("BD-rate against x264, views separately", list(map(delta, theirs, ours))),
        percent_row("BD-rate against `--no-inter-view`", list(map(delta, alone, ours))),
    ]
    return markdown(clip_header("At fixed QP", clips), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", help="a folder with a folder of view0.*, view1.* … for each clip")
    parser.add_argument("--write", action="store_true", help="update the docs")
    arguments = parser.parse_args()
    publish("performance.md", "fixed-qp", fixed_qp(load_clips(arguments.clips)), arguments.write)
