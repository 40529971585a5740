import os
from itertools import count
from pathlib import Path

from mvrc._cli import options as o

_SIZE = 480, 270
_FRAMES = 75
_BITRATE = "400k"


def _unused_names() -> tuple[Path, Path]:
    """For the stream and for its side-by-side copy. Nobody chose them, so they replace nothing."""
    from tempfile import mkdtemp

    folder = Path() if os.access(".", os.W_OK) else Path(mkdtemp(prefix="mvrc-"))
    stems = (f"mvrc-demo-{number}" if number > 1 else "mvrc-demo" for number in count(1))
    pairs = ((folder / f"{stem}.mkv", folder / f"{stem}-sbs.mp4") for stem in stems)
    return next(pair for pair in pairs if not any(map(os.path.lexists, pair)))


@o.command("mvrc demo")
@o.output("OUT", "Write only this file.  [default: mvrc-demo.mkv and mvrc-demo-sbs.mp4]", required=False)
@o.overwrite
def demo(output: Path | None, overwrite: bool) -> None:
    """Encode a generated stereo scene, decode it, and leave a file to watch."""
    import numpy as np

    from mvrc import decode, encode, read_views
    from mvrc._cli.console import console, print_summary, progress_bar
    from mvrc._encoding.report import psnr
    from mvrc._pictures.synthetic import stereo_scene

    stream, side_by_side = (output, None) if output else _unused_names()
    views = stereo_scene(*_SIZE, _FRAMES)
    with progress_bar() as progress:
        report = encode(views, stream, bitrate=_BITRATE, fps=25, overwrite=overwrite, progress=progress)
    errors = [
        np.mean((view[frame].y.astype(float) - decoded.y) ** 2)
        for frame, decoded_views in enumerate(read_views(stream))
        for view, decoded in zip(views, decoded_views, strict=True)
    ]
    print_summary(report)
    say = console().print
    say(f"Decoded {len(errors)} pictures of both views: luma PSNR {psnr(float(np.mean(errors))):.2f} dB.")
    say(f"Wrote {stream.absolute()}: a 3D player shows it in 3D, and any other shows the left eye.")
    if side_by_side:
        decode(stream, side_by_side, layout="sbs")
        say(f"Wrote {side_by_side.absolute()}: both eyes side by side, for any player.")
