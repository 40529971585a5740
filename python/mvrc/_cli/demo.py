from pathlib import Path
from typing import Annotated

from typer import Option

from mvrc._cli.options import Overwrite

_SIZE = 480, 270
_FRAMES = 75
_BITRATE = "400k"


def command(
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT", help="Keep the stream in this file.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Encode a generated stereo scene, decode it, and show the result."""
    from tempfile import TemporaryDirectory

    import numpy as np

    from mvrc import encode, read_views
    from mvrc._cli.console import console, print_summary, progress_bar
    from mvrc._encoding.report import psnr
    from mvrc._pictures.synthetic import stereo_scene

    views = stereo_scene(*_SIZE, _FRAMES)
    with TemporaryDirectory(prefix="mvrc-") as folder:
        stream = output or Path(folder) / "demo.264"
        with progress_bar() as progress:
            report = encode(views, stream, bitrate=_BITRATE, fps=25, overwrite=overwrite, progress=progress)
        errors = [
            np.mean((view[frame].y.astype(float) - decoded.y) ** 2)
            for frame, instant in enumerate(read_views(stream))
            for view, decoded in zip(views, instant, strict=True)
        ]
    print_summary(report)
    console().print(
        f"Decoded {len(errors)} pictures of both views: luma PSNR {psnr(float(np.mean(errors))):.2f} dB."
    )
