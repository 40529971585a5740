"""Joining one clip for each view, and the last steps that every input takes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, count

from mvrc._errors import InputError
from mvrc._h264.levels import check_limits
from mvrc._inputs import fitting, offset
from mvrc._pictures import hdr, pixels
from mvrc._pictures.clip import Clip, Packing, rate_text
from mvrc._pictures.frames import UNSPECIFIED, Frame, FrameSet, VideoFormat
from mvrc._pictures.source import InputOptions

_SAME_RATE = 2e-4  # containers round one rate differently; 24 and 23.976 differ by five times this


class UnequalLengths(InputError):
    pass


def _even(format: VideoFormat) -> VideoFormat:
    return replace(format, width=format.width + format.width % 2, height=format.height + format.height % 2)


def _check_is_one_view(clip: Clip) -> None:
    tag = clip.tag.kind if isinstance(clip.tag, Packing) else clip.tag
    if clip.views > 1 or tag not in (None, "mono"):
        what = f"holds {clip.views} views" if clip.views > 1 else f"is tagged as {tag} stereo"
        raise InputError(
            f"{clip.name} {what}; give it as the only input, or pass --layout mono to use it as one"
        )


def _check_alike(first: Clip, other: Clip) -> None:
    one, two = first.format, other.format
    if (one.width, one.height) != (two.width, two.height):
        values = f"{one.width}x{one.height}", f"{two.width}x{two.height}"
        what, remedy = "size", "give them one with --scale or --crop W:H:X:Y"
    elif abs(one.fps / two.fps - 1) > _SAME_RATE:
        values = rate_text(one.fps), rate_text(two.fps)
        what, remedy = "frame rate", "pass --fps if their frames belong together"
    elif abs(one.sample_aspect / two.sample_aspect - 1) > 0.01:
        values = str(one.sample_aspect), str(two.sample_aspect)
        what, remedy = "pixel aspect", "give them the same one"
    elif (ranges := tuple(hdr.NAMES.get(each.transfer, "SDR") for each in (one, two)))[0] != ranges[1]:
        values, what, remedy = (ranges[0], ranges[1]), "dynamic range", "pass --sdr"
    else:
        return
    raise InputError(
        f"the views differ in {what}: {first.name} has {values[0]}, {other.name} {values[1]}; {remedy}"
    )


def _in_colours_of(target: VideoFormat, clip: Clip) -> Clip:
    """One VUI describes all views. An untagged view is taken to be like the others."""
    if clip.format.bit_depth < target.bit_depth:
        deepen = partial(pixels.to_depth, stored=8, depth=target.bit_depth, full_range=clip.format.full_range)
        clip = clip.each_frame(lambda frame: Frame(*map(deepen, frame)))
    if clip.format.full_range and not target.full_range:
        clip = clip.each_frame(pixels.to_limited_range).noting(f"{clip.name} is converted to limited range.")
    matrices = {6 if matrix == 5 else matrix for matrix in (clip.format.matrix, target.matrix)}  # both BT.601
    if len(matrices - {UNSPECIFIED}) < 2:
        return clip
    from mvrc._pictures.scaling import rescaled

    source = replace(_even(clip.format), full_range=target.full_range)
    converted = rescaled(replace(clip.each_frame(pixels.to_420), format=source), _even(target))
    return converted.noting(f"{clip.name} is converted to the colour matrix of the first view.")


def _check_lengths(clips: Sequence[Clip], options: InputOptions) -> None:
    known = [clip for clip in clips if clip.frames is not None]
    lengths = {clip.frames or 0 for clip in known}
    usable = min(lengths, default=0) - fitting.first_frame(clips[0], options.start)
    if len(lengths) > 1 and usable > 0 and not (options.frames and options.frames <= usable):
        counts = ", ".join(f"{clip.name} has {clip.frames} frames" for clip in known)
        remedy = f"pass --frames {usable}"
        if options.offset is not None:
            counts += " once aligned"
        elif len(known) == len(clips) and any(clip.onset for clip in clips):
            remedy += f", or {offset.suggestion(clips)} if the cameras started apart"
        raise UnequalLengths(f"the views differ in length: {counts}; {remedy}")


def _in_step(clips: Sequence[Clip], options: InputOptions) -> Sequence[Clip]:
    if options.offset is not None:
        return offset.aligned(clips, options.offset)
    warning = offset.offset_warning(clips, counted=not options.frames)
    return [replace(clips[0], warnings=(*clips[0].warnings, warning)), *clips[1:]] if warning else clips


def join(clips: Sequence[Clip], options: InputOptions) -> Clip:
    if options.layout not in (None, "mono"):
        raise InputError(f"--layout {options.layout} is for one input that holds both views; leave it out")
    for clip in clips:
        if options.layout is None:
            _check_is_one_view(clip)
        _check_alike(clips[0], clip)
    clips = _in_step(clips, options)
    _check_lengths(clips, options)
    lengths = [clip.frames for clip in clips if clip.frames is not None]
    format = replace(
        clips[0].format,
        full_range=all(clip.format.full_range for clip in clips),
        bit_depth=max(clip.format.bit_depth for clip in clips),
    )
    clips = [_in_colours_of(format, clip) for clip in clips]

    def read(start: int, stop: int | None) -> Iterator[FrameSet]:
        readers = [clip.read(start, stop) for clip in clips]
        for number in count(start):
            frame_sets = [next(reader, ()) for reader in readers]
            if not any(frame_sets) or (options.offset is not None and not all(frame_sets)):
                return
            if not all(frame_sets):
                short, long = clips[frame_sets.index(())], clips[list(map(bool, frame_sets)).index(True)]
                raise InputError(
                    f"the views differ in length: {short.name} has {number} frames, "
                    f"{long.name} has {long.frames or f'at least {number + 1}'}; pass --frames {number}"
                )
            yield tuple(frame_set[0] for frame_set in frame_sets)

    return Clip(
        name=clips[0].name,
        format=format,
        reader=read,
        frames=min(lengths) if len(lengths) == len(clips) else None,
        views=len(clips),
        rereadable=all(clip.rereadable for clip in clips),
        paths=tuple(chain.from_iterable(clip.paths for clip in clips)),
        notes=tuple(chain.from_iterable(clip.notes for clip in clips)),
        warnings=tuple(chain.from_iterable(clip.warnings for clip in clips)),
        companions=tuple(chain.from_iterable(clip.companions for clip in clips)),
        seeks=all(clip.seeks for clip in clips),
        lead_in=max(clip.lead_in for clip in clips),
        speed=clips[0].speed,
        layout="separate",
        right_first=clips[0].right_first,
    )


def finish(clip: Clip, options: InputOptions) -> Clip:
    clip = fitting.in_size(fitting.in_time(clip, options), options)
    format = _even(clip.format)
    check_limits(format, clip.views)
    if format != clip.format:
        sizes = f"{clip.format.width}x{clip.format.height} is padded to {format.width}x{format.height}"
        clip = clip.noting(f"{sizes} by repeating the edge, since 4:2:0 needs even sides.")
    if options.swap_views:
        if clip.views == 1:
            raise InputError("--swap-views needs two views or more, and the input has one; leave it out")
        clip = clip.swapped()
    return replace(clip.each_frame(pixels.to_420), format=format, notes=tuple(dict.fromkeys(clip.notes)))
