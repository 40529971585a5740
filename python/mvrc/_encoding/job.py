"""Everything that is settled before the first picture is coded."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from mvrc._containers.output import Output, plan_output
from mvrc._cores import available_cores
from mvrc._encoding.presets import PRESETS, Effort
from mvrc._encoding.settings import DEFAULT_BJND_THRESHOLD, Settings
from mvrc._encoding.tunes import TUNES, scaling_lists
from mvrc._errors import InputError
from mvrc._h264.levels import LevelLimits, plan_limits, quantise_hrd
from mvrc._h264.players import ANY_PLAYER, BLURAY, PlayerProfile
from mvrc._h264.syntax.config import Hrd, StreamConfig
from mvrc._inputs.open import open_source
from mvrc._lookahead.tuning import Tuning
from mvrc._lookahead.window import Analysis
from mvrc._pictures.source import Source
from mvrc._structure.hierarchy import MAX_MINI_GOP, Shape
from mvrc._structure.views import plan_views
from mvrc._units import format_rate
from mvrc.rate import Auto, Controller
from mvrc.rate._loader import load_controller

DEFAULT_KEYINT = 128
_INITIAL_FULLNESS = 0.8
# The lookahead is as long as fits this many macroblocks, within these numbers of frames.
_LOOKAHEAD_MACROBLOCKS = 400_000
_LOOKAHEAD_FRAMES = (24, 160)
# A source's own P frames are worth following down to this quality, or these bits a macroblock.
_FOLLOWING_QUALITY, _FOLLOWING_BITS = 30, 8


@dataclass(frozen=True, kw_only=True)
class Job:
    settings: Settings
    source: Source
    output: Output
    controller: type[Controller]
    config: StreamConfig
    limits: LevelLimits
    shape: Shape
    analysis: Analysis
    effort: Effort
    tuning: Tuning
    bitrate: float | None  # of the video stream
    inputs: tuple[str, ...]  # as the user named them; none for arrays
    threads: int
    notes: tuple[str, ...]

    @property
    def auto(self) -> bool:
        """Whether its controller keeps buffers and can use a first pass."""
        return issubclass(self.controller, Auto)

    @property
    def bjnd_threshold(self) -> float | None:
        given = self.settings.bjnd_threshold
        return DEFAULT_BJND_THRESHOLD if given is None and self.settings.fast_modes == "bjnd" else given


def prepare(
    inputs: object,
    output: Path,
    settings: Settings,
    *,
    overwrite: bool,
    constants: Mapping[str, float] | None = None,
) -> Job:
    """Open the input and refuse whatever cannot work. Nothing is written.

    Benchmarks give `constants`, which override those of the preset and the tune.
    """
    controller = load_controller(settings.rc)
    # A fixed QP is for measuring, and the papers' controllers were published on a plain encoder.
    tune = TUNES[settings.tune] if settings.qp is None and controller.wants_lookahead else {}
    effort, tuning = PRESETS[settings.preset].changed({**tune, **(constants or {})})
    source: Source = open_source(inputs, settings.input_options)
    player = BLURAY if settings.bluray else ANY_PLAYER
    if player.formats:
        from mvrc._inputs.bluray import fit_bluray

        source = fit_bluray(source, scaled=settings.scale is not None)
    _check_source(source, settings, controller)
    target = plan_output(output, source, player, overwrite=overwrite)
    notes = [*source.notes, *target.notes]
    hrd = _plan_buffer(settings, source, player, notes)
    limits = plan_limits(source.format, source.views, player, hrd.bits_per_second if hrd else None)
    shape = _plan_shape(settings, source, target, controller, limits, tuning, timed=hrd is not None)
    config = StreamConfig(
        format=source.format,
        views=shape.views,
        max_references=shape.capacity,
        reorder_frames=shape.depth,
        max_mini_gop=shape.mini_gop,
        stored_frames=shape.stored,
        slices=_plan_slices(settings, source, limits),
        default_list_sizes=((shape.past, 1), (shape.past + settings.inter_view, 1)),
        initial_qp=_usual_qp(settings, tuning),
        weighted_p=bool(tuning.weighted),
        weighted_b=bool(tuning.weighted),
        chroma_qp_offset=tuning.chroma_qp_offset,
        deblock_offset=tuning.deblock_offset,
        scaling_lists=scaling_lists(tuning),
        hrd=hrd,
        player=player,
        carriage=target.carriage,
    )
    bitrate = _video_bitrate(settings, source, target, shape, config)
    return Job(
        settings=settings,
        source=source,
        output=target,
        controller=controller,
        config=config,
        limits=limits,
        shape=shape,
        analysis=_plan_analysis(settings, source, tuning, bitrate),
        effort=effort,
        tuning=tuning,
        bitrate=bitrate,
        inputs=_names(inputs),
        threads=settings.threads or available_cores(),
        notes=tuple(notes),
    )


def _names(inputs: object) -> tuple[str, ...]:
    given = inputs if isinstance(inputs, list | tuple) else [inputs]
    return tuple(os.fsdecode(each) for each in given if isinstance(each, str | os.PathLike))


def _check_source(source: Source, settings: Settings, controller: type[Controller]) -> None:
    if settings.passes == 2 and not source.rereadable:
        raise InputError("--passes 2 reads the input twice, and a pipe gives it once; use a file or one pass")
    if settings.target_size and source.frames is None:
        raise InputError(
            "--target-size needs the input's length, which a pipe hides; use a file or --bitrate"
        )
    if source.views == 1 and (settings.asymmetry or settings.fast_modes == "bjnd"):
        raise InputError("--asymmetry and --fast-modes bjnd need a second view; leave them out")
    name = settings.as_json()["rc"]
    if controller.view_counts and source.views not in controller.view_counts:
        counts = " or ".join(map(str, controller.view_counts))
        raise InputError(
            f"--rc {name} is defined for {counts} views and the input has {source.views}; use --rc auto"
        )
    if controller.needs_bitrate and not settings.has_target:
        raise InputError(f"--rc {name} needs a rate to meet; give --bitrate or --target-size")


def _plan_buffer(settings: Settings, source: Source, player: PlayerProfile, notes: list[str]) -> Hrd | None:
    rate, size = settings.bitrate if settings.cbr else settings.maxrate, settings.bufsize
    if player.rate < math.inf:
        rate = rate or int(player.rate if (settings.bitrate or 0) > player.view_rate else player.view_rate)
        size = size or int(min(rate, player.view_buffer))
        most = player.view_rate if settings.cbr else player.rate  # the base view takes all the filler
        if max(rate, settings.bitrate or 0) > most or size > player.buffer:
            allowed = f"{most / 1e6:g} Mb/s{' with --cbr' * settings.cbr} and a {player.buffer / 1e6:g} Mbit"
            raise InputError(f"{player.name} allows {allowed} buffer for both views; ask for less")
        if size > player.delay_seconds * rate:
            size = int(player.delay_seconds * rate)
            notes.append(f"The buffer is cut to {size} bits, as {player.name} lets it fill for one second.")
    if rate is None:
        return None
    if size is None:
        size = rate
        notes.append(f"The buffer holds one second at {format_rate(rate)}; --bufsize sets another size.")
    if size < (least := math.ceil(rate / source.format.fps) + 1024):
        raise InputError(
            f"--bufsize is {size} bits, under one frame's share of the rate; give at least {least}"
        )
    rate, size = quantise_hrd(rate, size)
    # A constant-rate stream that starts with a full buffer and ends with one has exactly its rate.
    return Hrd(rate, size, size if settings.cbr else int(_INITIAL_FULLNESS * size), settings.cbr)


def _plan_shape(
    settings: Settings,
    source: Source,
    output: Output,
    controller: type[Controller],
    limits: LevelLimits,
    tuning: Tuning,
    *,
    timed: bool,
) -> Shape:
    keyint = settings.keyint or controller.keyint
    bframes = controller.bframes if settings.bframes is None else settings.bframes
    if bframes is None and not controller.adaptive_structure:
        bframes = 0
    player = output.player
    if (longest := player.gop_frames(source.format.fps)) and player.bframes:
        keyint, bframes = keyint or longest, player.bframes if bframes is None else bframes
        if keyint > longest or bframes > player.bframes:
            raise InputError(
                f"{player.name} allows --keyint {longest} and --bframes {player.bframes} at most"
            )
    keyint = keyint or DEFAULT_KEYINT
    mini_gop = min(MAX_MINI_GOP if bframes is None else bframes + 1, keyint)
    needed = (mini_gop - 1).bit_length() + tuning.past_references
    capacity = max(2, min(limits.max_references, needed))
    return Shape(
        views=plan_views(source.views, inter_view=settings.inter_view),
        keyint=keyint,
        mini_gop=mini_gop,
        capacity=capacity,
        past=min(tuning.past_references, capacity),
        open_gop=bool(tuning.open_gop) and output.allows_open_gops,
        adaptive=controller.adaptive_structure and (settings.qp is None or settings.bframes is None),
        stored=limits.stored_frames,
        timed=timed,
        strict=player.strict_pyramid,
        inter_view_b=player.inter_view_b,
    )


def _plan_slices(settings: Settings, source: Source, limits: LevelLimits) -> int:
    slices, rows = settings.slices or limits.slices, source.format.mb_height
    if not limits.slices <= slices <= rows:
        raise InputError(f"--slices is {slices}; these pictures can have {limits.slices} to {rows}")
    return slices


def _usual_qp(settings: Settings, tuning: Tuning) -> int:
    """Slice headers code their QP against this one."""
    if settings.qp is not None:
        return min(51, round(settings.qp + tuning.fixed_b_offset))
    return 30 if settings.quality is None else min(51, round(settings.quality + tuning.quality_offset))


def _plan_analysis(settings: Settings, source: Source, tuning: Tuning, bitrate: float | None) -> Analysis:
    macroblocks = source.views * source.format.mb_width * source.format.mb_height
    frames = min(max(_LOOKAHEAD_MACROBLOCKS // macroblocks, _LOOKAHEAD_FRAMES[0]), _LOOKAHEAD_FRAMES[1])
    analysis = Analysis(frames, costs=True)
    if settings.qp is not None:
        return analysis
    if bitrate:
        fine = bitrate >= _FOLLOWING_BITS * macroblocks * source.format.fps
    else:
        fine = (settings.quality or 0) <= _FOLLOWING_QUALITY
    return replace(analysis, reuse=True, masking=bool(tuning.masking), follows_source=fine)


def with_key_frames(job: Job, count: int) -> Job:
    """Each key frame takes room in a container, so many scene cuts leave less of a target size."""
    if not (job.settings.target_size and job.source.frames and job.bitrate):
        return job
    shape = replace(job.shape, keyint=max(1, job.source.frames // count))
    bitrate = _video_bitrate(job.settings, job.source, job.output, shape, job.config)
    planned = -(-job.source.frames // job.shape.keyint) + 1
    return replace(job, bitrate=min(job.bitrate, bitrate or job.bitrate)) if count > planned else job


def _video_bitrate(
    settings: Settings, source: Source, output: Output, shape: Shape, config: StreamConfig
) -> float | None:
    if settings.target_size is None or source.frames is None:
        return settings.bitrate
    overhead = output.overhead_bytes(config, source.frames, shape.keyint, settings.target_size)
    if overhead >= settings.target_size:
        raise InputError(
            f"the container and its other tracks alone take {overhead} bytes; raise --target-size"
        )
    bitrate = float(8 * (settings.target_size - overhead) * source.format.fps / source.frames)
    if config.hrd and bitrate > config.hrd.bits_per_second:
        raise InputError(f"that size needs {format_rate(bitrate)}, above the peak rate; lower --target-size")
    return bitrate
