"""Finding how one input holds its views, and taking them apart."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from mvrc._errors import InputError
from mvrc._inputs.name_markers import packing_in_name
from mvrc._inputs.shapes import FramePacking, hdmi_packing, looks_squeezed, shape_of
from mvrc._pictures.clip import Clip, Packing, rate_text
from mvrc._pictures.frames import FrameSet, Plane
from mvrc._pictures.pixels import Margins, cut, depth_step, halves, to_420

LAYOUTS = {
    "sbs": Packing("sbs"),
    "half-sbs": Packing("sbs", half=True),
    "tb": Packing("tb"),
    "half-tb": Packing("tb", half=True),
    "alternate": Packing("alternate"),
    "mono": Packing("mono"),
}
_STRETCH = {"sbs": Fraction(2), "tb": Fraction(1, 2)}  # of the pixels of half views
_BLANK = 4  # the deviation of samples, up to which rows show nothing
_ALIKE = 0.55  # the correlation above which two pictures are taken for views of one scene
_THUMBNAIL = 48  # samples a side, at least


def layout_name(packing: Packing) -> str:
    return f"half-{packing.kind}" if packing.half else packing.kind


def _detail(luma: Plane) -> np.ndarray:
    """A thumbnail less its row and column means, which sky and ground make alike in any two pictures."""
    down, across = (max(1, side // _THUMBNAIL) for side in luma.shape)
    rows, columns = luma.shape[0] // down, luma.shape[1] // across
    small = luma[: rows * down, : columns * across].reshape(rows, down, columns, across).mean((1, 3))
    return np.asarray(small - small.mean(1, keepdims=True))


def _likeness(first: Plane, second: Plane) -> float:
    """The best correlation over the disparities that stereo pairs have."""
    one, other = _detail(first), _detail(second)
    shifts = range(-(one.shape[1] // 8), one.shape[1] // 8 + 1)
    best = max(float((one * np.roll(other, shift, 1)).sum()) for shift in shifts)
    return best / (float(np.sqrt((one**2).sum() * (other**2).sum())) + 1e-9)


def _suggest(clip: Clip) -> tuple[str, str]:
    """A layout, and the reason for it."""
    if clip.rereadable:
        start = min((clip.frames or 0) // 4 * 2, 60)  # past a fade from black
        lumas = [frame_set[0].y for frame_set in clip.read(start, start + 3)]
    else:
        lumas = [clip.first()[0].y] if clip.first else []
    for luma in lumas[:1]:
        rows, columns = luma.shape[0] // 2, luma.shape[1] // 2
        if min(rows, columns) < 2:
            break
        across = _likeness(luma[:, :columns], luma[:, -columns:])
        down = _likeness(luma[:rows], luma[-rows:])
        if max(across, down) > _ALIKE:
            packing = Packing("sbs" if across > down else "tb")
            packing = replace(packing, half=looks_squeezed(clip.format, packing))
            return layout_name(packing), "its halves are alike"
    if len(lumas) == 3:
        step, double_step = (np.abs(lumas[0].astype(np.int16) - other).mean() for other in lumas[1:])
        if double_step < 0.8 * step:
            return "alternate", "every second frame is alike"
    shape = shape_of(clip.format)
    if shape > 2.5 or 0.8 < shape < 1:
        return "sbs" if shape > 1 else "tb", "of its shape"
    return "mono", "it shows no second view"


def choose_packing(clip: Clip, layout: str | None) -> tuple[Packing, str | None]:
    """From the option, the tag or the name, in that order; with a note unless the user said it all."""
    tag = clip.tag if isinstance(clip.tag, Packing) else None
    if layout:
        packing = LAYOUTS[layout]
        if tag and tag.kind == packing.kind and tag.right_first:
            return replace(packing, right_first=True), f"{clip.name} is tagged as right eye first."
        if tag and tag.kind not in (packing.kind, "mono"):
            return packing, f"{clip.name} is tagged as {tag.kind}, but is read as {layout}, as asked."
        return packing, None
    if isinstance(clip.tag, str):
        raise InputError(
            f"{clip.name} is tagged as {clip.tag} stereo, which mvrc cannot unpack; "
            "convert it to side by side, or pass --layout if the tag is wrong"
        )
    if tag and tag.kind == "mono":
        return tag, None
    named, marker = packing_in_name(clip.name) or (None, "")
    if tag:
        packing, origin = tag, "its tag"
        if tag.half is None and named and named.kind == tag.kind:
            packing = replace(tag, half=named.half)
    elif named:
        packing, origin = named, f"{marker} in its name"
    elif _frame_packing(clip):
        packing, origin = Packing("tb"), "its size, which is a guess"
    else:
        suggestion, reason = _suggest(clip)
        others = ", ".join(name for name in LAYOUTS if name != suggestion)
        raise InputError(
            f"{clip.name} does not say how it holds its views; try --layout {suggestion}, because {reason} "
            f"(the others are {others}), or give one input for each view"
        )
    if packing.half is None:
        packing = replace(packing, half=looks_squeezed(clip.format, packing))
        if packing.half or clip.format.sample_aspect != _STRETCH[packing.kind]:
            origin += f"; {'half' if packing.half else 'full'} size is a guess from its shape"
    eye = "right" if packing.right_first else "left"
    return (
        packing,
        f"{clip.name} is read as {layout_name(packing)}, {eye} eye first, from {origin}; --layout overrides.",
    )


def _frame_packing(clip: Clip) -> FramePacking | None:
    """HDMI's, if the picture has its size and its blank rows."""
    found = hdmi_packing(clip.format)
    if found is None:
        return None
    look = next(clip.read(0, 1)) if clip.rereadable else clip.first() if clip.first else None
    middle = slice(found.rows + found.blank // 4, found.rows + found.blank - found.blank // 4)
    return found if look is None or look[0].y[middle].std() <= _BLANK * depth_step(look[0].y) else None


def _split_frame_packing(clip: Clip, found: FramePacking) -> Clip:
    below, second = clip.format.height - found.rows, found.rows + found.blank
    parts = Margins(bottom=below), Margins(top=second, bottom=below - second)
    split = clip.mapped(lambda frame_set: tuple(to_420(cut(frame_set[0], part)) for part in parts))
    return replace(split, format=replace(clip.format, height=found.rows), views=2).noting(
        f"{clip.name} is HDMI frame packing; the {found.blank} blank rows between its views are left out."
    )


def _split(clip: Clip, packing: Packing) -> Clip:
    if packing.kind == "tb" and not packing.half and (found := _frame_packing(clip)):
        return _split_frame_packing(clip, found)
    format = clip.format
    sideways = packing.kind == "sbs"
    side = format.width if sideways else format.height
    if side % 2:
        raise InputError(
            f"{clip.name} is {format.width}x{format.height}, which has no equal {packing.kind} halves; "
            "check --layout"
        )
    stretch = _STRETCH[packing.kind]
    if packing.half and format.sample_aspect != stretch:  # Matroska's display size may hold it already
        format = replace(format, sample_aspect=format.sample_aspect * stretch)
    format = replace(format, width=side // 2) if sideways else replace(format, height=side // 2)
    return replace(clip.mapped(lambda frame_set: halves(frame_set[0], int(sideways))), format=format, views=2)


def _pair(clip: Clip, wanted: int | None) -> Clip:
    def odd_count(frames: int) -> InputError:
        return InputError(
            f"{clip.name} has {frames} alternating frames, so its views have {frames // 2 + 1} and "
            f"{frames // 2}; pass --frames {frames // 2}"
        )

    def read(start: int, stop: int | None) -> Iterator[FrameSet]:
        frame_sets = clip.read(2 * start, stop and 2 * stop)
        for number, first in enumerate(frame_sets, start):
            if (second := next(frame_sets, None)) is None:
                raise odd_count(2 * number + 1)
            yield first + second

    if clip.frames and clip.frames % 2 and not (wanted and 2 * wanted < clip.frames):
        raise odd_count(clip.frames)
    format = replace(clip.format, fps=clip.format.fps / 2)
    clip = clip.noting(f"The frames alternate, so each view has {rate_text(format.fps)}.")
    return replace(clip, format=format, reader=read, frames=clip.frames and clip.frames // 2, views=2)


def unpack(clip: Clip, layout: str | None, frames: int | None) -> Clip:
    """The views of the only input, left to right."""
    if clip.views > 1:
        if layout == "mono":
            left = replace(clip.mapped(lambda frame_set: frame_set[:1]), views=1)
            return left.noting(f"Only the leftmost view of {clip.name} is used, as asked.")
        if layout:
            raise InputError(f"{clip.name} holds {clip.views} separate views already; leave out --layout")
        return clip
    packing, note = choose_packing(clip, layout)
    clip = clip.noting(note) if note else clip
    if packing.kind == "mono":
        return clip
    clip = _pair(clip, frames) if packing.kind == "alternate" else _split(clip, packing)
    clip = replace(clip, layout=layout_name(packing))
    return clip.swapped() if packing.right_first else clip
