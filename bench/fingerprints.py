"""Prints the hashes of a spread of encodes, to prove that a change of structure changed no byte.

python bench/fingerprints.py > before.txt, then make the change, then compare a second run with that file.
"""

import hashlib
import tempfile
from pathlib import Path
from typing import Any

import mvrc
from mvrc._pictures.synthetic import stereo_scene

_PAPERS = ("g012", "jnd", "sbrc", "ubrc", "iubrc", "rrq", "symmetric")
# The name of the output, the number of views, and the options.
CASES: list[tuple[str, int, dict[str, Any]]] = [
    ("quality.264", 2, {}),
    ("mono.264", 1, {"quality": 28, "preset": "fast"}),
    ("three.264", 3, {"bitrate": "300k", "preset": "slow", "frames": 20}),
    ("five.264", 5, {"qp": 30, "frames": 12}),
    ("psnr.264", 2, {"bitrate": "150k", "tune": "psnr", "keyint": 16}),
    ("two-passes.mkv", 2, {"bitrate": "200k", "passes": 2}),
    ("size.mp4", 2, {"target_size": "40kB"}),
    ("buffer.264", 2, {"bitrate": "200k", "maxrate": "220k", "bufsize": "40k"}),
    ("capped.264", 2, {"quality": 12, "maxrate": "200k", "bufsize": "60k"}),
    ("cbr.264", 2, {"bitrate": "400k", "cbr": True, "bframes": 0}),
    ("starved.264", 2, {"bitrate": "12k"}),
    ("asymmetry.264", 2, {"quality": 26, "asymmetry": 4, "slices": 2}),
    ("fast-modes.264", 2, {"qp": 28, "fast_modes": "bjnd", "preset": "exhaustive", "frames": 9}),
    ("bluray.264", 2, {"bitrate": "4M", "bluray": True, "frames": 6, "fps": "24000/1001"}),
    *((f"{name}.264", 2, {"bitrate": "200k", "rc": name}) for name in _PAPERS),
]


def main() -> None:
    scene = stereo_scene(192, 112, 48, views=5)
    with tempfile.TemporaryDirectory() as folder:
        for name, views, options in CASES:
            output = Path(folder, name)
            mvrc.encode(scene[:views], output, **options)
            written = sorted(output.parent.glob(f"{output.stem}.*"))
            digest = hashlib.sha256(b"".join(map(Path.read_bytes, written))).hexdigest()[:16]
            print(digest, name, flush=True)


if __name__ == "__main__":
    main()
