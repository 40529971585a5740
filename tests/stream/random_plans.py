"""Random prediction structures, wider than the encoder's, and slices of noise to fill them."""

import random
from fractions import Fraction

from mvrc._h264.syntax.config import CodedPicture, CodedSlice, StreamConfig, Weight
from mvrc._h264.writing.slices import SliceWriter
from mvrc._h264.writing.spool import CodedUnit, SpoolWriter
from mvrc._pictures.frames import VideoFormat
from mvrc._structure.plan import PictureId, PicturePlan, UnitPlan
from mvrc._structure.views import plan_views


def stream_config(views, *, mini_gop=8, references=4, size=(64, 48), fps=25, **settings):
    return StreamConfig(
        format=VideoFormat(*size, Fraction(fps)),
        views=plan_views(views, inter_view=True),
        max_references=references,
        reorder_frames=min((mini_gop - 1).bit_length(), references - 1),
        max_mini_gop=mini_gop,
        **settings,
    )


def _between(low, high, depth, ancestors):
    """(frame, is a reference, the frames that must be held) for the B frames of an interval."""
    if high - low <= 2 or depth == 1:
        return [(frame, False, {low, *ancestors}) for frame in range(low + 1, high)]
    middle = (low + high) // 2
    return [
        (middle, True, {low, *ancestors}),
        *_between(low, middle, depth - 1, {middle, *ancestors}),
        *_between(middle, high, depth - 1, ancestors),
    ]


def random_units(config, frames, rng, *, start=0, key_share=0.2):
    units, held = [], []
    last = key_frame = start - 1
    while last < start + frames - 1:
        idr = not units or rng.random() < key_share / 2
        top = last + (1 if idr else min(rng.randint(1, config.max_mini_gop), start + frames - 1 - last))
        key = idr or rng.random() < key_share
        held = [] if idr else [frame for frame in held if frame >= max(key_frame, last - config.max_mini_gop)]
        order = [(top, True, {last}), *_between(last, top, config.reorder_frames, {top})]
        for frame, is_reference, needed in order:
            spare = [other for other in held if other not in needed]
            if is_reference and len(held) == config.max_references:
                held.remove(rng.choice(spare))
            anchor = key and frame == top
            pictures = tuple(_picture(view, frame, [] if anchor else held, rng) for view in config.views)
            layer = int(frame != top)
            units.append(UnitPlan(frame, idr, anchor, layer, is_reference, frozenset(held), pictures))
            held += [frame] * is_reference
        last, key_frame = top, top if key else key_frame
    return units


def _picture(view, frame, held, rng):
    temporal = [PictureId(other, view.view) for other in held]
    across = [tuple(PictureId(frame, other) for other in views) for views in (view.list0, view.list1)]
    if not held:
        return PicturePlan(view.view, "IPB"[sum(map(bool, across))], *across)

    def some(pool):
        ordered = sorted(pool, key=lambda picture: abs(picture.frame - frame) or rng.choice((1.5, 99)))
        return tuple((ordered if rng.random() < 0.5 else rng.sample(pool, len(pool)))[: rng.randint(1, 4)])

    list0 = some([*temporal, *across[0]])
    if max(held) > frame or (view.list1 and rng.random() < 0.5):
        first = rng.choice(temporal)
        rest = [picture for picture in some([*temporal, *across[1]]) if picture != first]
        return PicturePlan(view.view, "B", list0, (first, *rest))
    # JM stops at an inter-view modification in a list that is longer than its initial form.
    repeats = rng.random() < 0.2 and len(list0) < len(temporal) + len(across[0])
    return PicturePlan(view.view, "P", list0[:1] * repeats + list0)


def noise_picture(plan, rng, size):
    data = bytes(rng.choices((0, 0, 1, 3, 200), k=size)) + b"\x80"
    weights = tuple(tuple(Weight(rng.choice((64, 48)), 0) for _ in refs) for refs in (plan.list0, plan.list1))
    return CodedPicture((CodedSlice(0, rng.randint(0, 51), data, 0),), weights)


def spool(path, config, units, size=20):
    rng, writer = random.Random(0), SliceWriter(config)
    with SpoolWriter(path, config) as file:
        for unit in units:
            headers = writer.begin(unit)
            views = (
                headers.nal_units(i, noise_picture(plan, rng, size)) for i, plan in enumerate(unit.pictures)
            )
            file.write(CodedUnit(unit.frame, unit.idr, unit.key, tuple(map(tuple, views))))
    return path
