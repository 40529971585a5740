"""How well the RRQ model, R_left/R_right = A·exp((b1·QP_left + b2)·ΔQP), fits on the paper's whole grid.

python bench/fit_rrq.py CLIPS [--write] [--jobs N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

from doc_tables import markdown, publish
from mvrc.rate._papers import rrq
from paper_clips import STEREO_STRUCTURE, FixedQp, encode, find_clips

LEFT_QPS = (24, 28, 32, 36)  # the paper's grid
GAPS = range(11)
FRAMES = 15  # one GOP


def rate_ratio(job):
    """Of the P pairs, which are those that the model divides."""
    clip, left_qp, gap = job
    report, _ = encode(clip, FRAMES, rc=FixedQp, qp=left_qp, rc_options={"gap": str(gap)}, **STEREO_STRUCTURE)
    left, right = (sum(p.bits for p in report.pictures if p.view == view and not p.key) for view in (0, 1))
    return left / right


def r_squared(measured, fitted):
    return 1 - np.square(measured - fitted).sum() / np.square(measured - measured.mean()).sum()


def fit(ratios):
    """b1, b2 and R² of `ratios[clip, left QP, gap]`, on their logarithms."""
    _, qps, gaps = map(np.ravel, np.meshgrid(range(len(ratios)), LEFT_QPS, GAPS, indexing="ij"))
    b1, b2 = rrq.fit_ratio(np.transpose([qps, gaps, ratios.ravel()]))
    return b1, b2, r_squared(np.log(ratios.ravel() / rrq.A), (b1 * qps + b2) * gaps)


def row(name, ratios):
    """The paper's own R² is that of one exponential for each clip and left QP, with A free."""
    curves = ratios.reshape(-1, len(GAPS))
    own = [r_squared(curve, np.exp(np.polyval(np.polyfit(GAPS, np.log(curve), 1), GAPS))) for curve in curves]
    b1, b2, quality = fit(ratios)
    return [
        name,
        f"{min(own):.3f}",
        f"{ratios[..., 0].mean():.2f}",
        f"{b1:.5f}",
        f"{b2:.4f}",
        f"{quality:.3f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips")
    parser.add_argument("--write", action="store_true", help="put the table in docs/papers.md")
    parser.add_argument("--jobs", type=int, help="encodes at a time; by default, one a core")
    arguments = parser.parse_args()
    clips = find_clips(arguments.clips)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        ratios = list(pool.map(rate_ratio, product(clips, LEFT_QPS, GAPS), chunksize=len(GAPS)))
    ratios = np.reshape(ratios, (len(clips), len(LEFT_QPS), len(GAPS)))
    rows = [row(clip.name, ratios[index : index + 1]) for index, clip in enumerate(clips)]
    rows.append(row("All together", ratios))
    header = ["Clip", "Least R² of one curve", "Ratio at ΔQP = 0", "b1", "b2", "R² with A = 1.1"]
    publish("papers.md", "rrq-fit", markdown(header, rows), arguments.write)


if __name__ == "__main__":
    main()
