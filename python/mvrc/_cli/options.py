"""Options that several commands share."""

from collections.abc import Mapping
from typing import Annotated, Any

from typer import Argument, Option

from mvrc._errors import InputError

Inputs = Annotated[
    list[str],
    Argument(metavar="INPUT...", help="One input a view, left to right; or one that holds them all."),
]
Layout = Annotated[
    str | None, Option(help="How one input holds its views: sbs, half-sbs, tb, half-tb, alternate or mono.")
]
SwapViews = Annotated[bool, Option("--swap-views", help="The input has the right eye first.")]
RawSize = Annotated[str | None, Option(metavar="WxH", help="The picture size of raw YUV input.")]
Fps = Annotated[str | None, Option(metavar="R", help="The frame rate, such as 25 or 30000/1001.")]
Frames = Annotated[int | None, Option(metavar="N", help="Use only the first N frames.")]
Threads = Annotated[int | None, Option(metavar="N", help="Threads to use.  [default: every core]")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace output that already exists.")]


def _text(metavar: str, help: str) -> object:
    return Option(metavar=metavar, help=help)


# The settings of an encode. Each default is None, which leaves it to `Settings`.
Bitrate = Annotated[str | None, _text("RATE", "The mean rate of all views together, such as 2M.")]
TargetSize = Annotated[str | None, _text("SIZE", "The size of the whole file, such as 700MB.")]
Quality = Annotated[float | None, _text("Q", "Constant quality, 0 (best) to 51.  [default: 23]")]
Qp = Annotated[float | None, _text("QP", "A fixed QP for P pictures, 0 to 51.")]
Maxrate = Annotated[str | None, _text("RATE", "The rate that fills the decoder's buffer.")]
Bufsize = Annotated[str | None, _text("BITS", "The size of that buffer.  [default: one second]")]
Cbr = Annotated[bool | None, Option("--cbr", help="Hold --bitrate constant, with filler where needed.")]
Passes = Annotated[int | None, _text("1|2", "2 shares the bits better over a long title.")]
Rc = Annotated[
    str | None,
    _text("NAME", "auto, g012, jnd, sbrc, ubrc, iubrc, rrq, symmetric or module:Class.  [default: auto]"),
]
RcOption = Annotated[list[str] | None, _text("KEY=VALUE", "An option for that controller; may be repeated.")]
Preset = Annotated[str | None, _text("NAME", "fast, medium, slow or exhaustive.  [default: medium]")]
Tune = Annotated[str | None, _text("NAME", "perceptual or psnr.  [default: perceptual]")]
Asymmetry = Annotated[
    float | None, _text("QP", "Raise the right eye's QP by this, at most to the binocular threshold.")
]
FastModes = Annotated[str | None, _text("NAME", "bjnd or off.  [default: off]")]
BjndThreshold = Annotated[float | None, _text("T", "For --fast-modes bjnd.  [default: 5]")]
Keyint = Annotated[int | None, _text("N", "The most frames from one key frame to the next.  [default: 128]")]
Bframes = Annotated[int | None, _text("N", "The most B frames in a row, 0 to 15.")]
Slices = Annotated[int | None, _text("N", "Slices a picture.  [default: the fewest the level allows]")]
NoInterView = Annotated[bool | None, Option("--no-inter-view", help="Predict no view from another.")]
Bluray = Annotated[bool | None, Option("--bluray", help="Follow the known Blu-ray 3D limits.")]


def given_settings(arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """A command's arguments, but for `others`, as the keywords of `mvrc.encode` that the user gave."""
    given = {
        name: value
        for name, value in arguments.items()
        if name not in others and value is not None and value is not False
    }
    if given.pop("no_inter_view", False):
        given["inter_view"] = False
    for pair in given.pop("rc_option", ()):
        key, equals, value = pair.partition("=")
        if not (key and equals):
            raise InputError(f"--rc-option is {pair!r}; give KEY=VALUE")
        given.setdefault("rc_options", {})[key] = value
    return given
