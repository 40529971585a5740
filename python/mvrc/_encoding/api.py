"""`mvrc.encode`."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from mvrc._containers.y4m import ViewWriter
from mvrc._encoding.job import Job, prepare, with_key_frames
from mvrc._encoding.picture_queue import Finished
from mvrc._encoding.report import PictureReport, Report
from mvrc._encoding.sampling import sample_title
from mvrc._encoding.settings import Settings
from mvrc._encoding.stages import Span, encode_span, finish, survey_span
from mvrc._errors import InputError
from mvrc._files import check_output, scratch_file
from mvrc._pictures.frames import Frame
from mvrc.rate._auto.passes import misses
from mvrc.rate._interface import Controller

StrPath = str | os.PathLike[str]
Progress = Callable[[int, int | None], None]

_SECOND_PASS_NOTE = "The clip's end could not make up the rate, so it was encoded a second time."


def encode(
    inputs: object,
    output: StrPath,
    *,
    bitrate: str | float | None = None,
    target_size: str | int | None = None,
    quality: float | None = None,
    qp: float | None = None,
    maxrate: str | float | None = None,
    bufsize: str | float | None = None,
    cbr: bool = False,
    passes: int = 1,
    rc: str | type[Controller] = "auto",
    rc_options: Mapping[str, object] | None = None,
    preset: str = "medium",
    tune: str = "perceptual",
    asymmetry: float = 0,
    fast_modes: str = "off",
    bjnd_threshold: float | None = None,
    keyint: int | None = None,
    bframes: int | None = None,
    slices: int | None = None,
    inter_view: bool = True,
    bluray: bool = False,
    threads: int | None = None,
    frames: int | None = None,
    layout: str | None = None,
    swap_views: bool = False,
    raw_size: str | tuple[int, int] | None = None,
    fps: str | float | Fraction | None = None,
    offset: int | str | Sequence[int] | None = None,
    start: str | float | Fraction | None = None,
    crop: str | Sequence[int] | None = None,
    scale: str | tuple[int, int] | None = None,
    report: StrPath | None = None,
    recon: StrPath | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Report:
    """Encode views to an H.264 MVC file (.264, .mkv or .mp4), and return what that cost and gave.

    `inputs` is one path that holds all views, or a list with a path, an array or an iterator of frames for
    each view, left to right. The other keywords are the options of `mvrc encode`; see docs/usage.md.
    `progress` is called with the frames done and their total, if known, over all passes.

    Raises `InputError` for an input or an option that cannot be used, and `MvrcError` for other failures.
    """
    options = Settings.among(locals())
    started = time.perf_counter()
    job = prepare(inputs, Path(output), Settings.parse(options), overwrite=overwrite)
    return run_job(job, report=report, recon=recon, overwrite=overwrite, progress=progress, started=started)


def run_job(
    job: Job,
    *,
    report: StrPath | None = None,
    recon: StrPath | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    started: float | None = None,
) -> Report:
    started = started or time.perf_counter()
    if report is not None:
        check_output(Path(report), inputs=job.source.paths, overwrite=overwrite)
    _check_distinct(job, report, recon)
    with scratch_file(job.output.paths[0]) as spool, ExitStack() as stack:
        writer = None
        if recon is not None:
            video, views, inputs = job.config.format, job.source.views, job.source.paths
            writer = ViewWriter(Path(recon), video, views, inputs=inputs, overwrite=overwrite)
            stack.enter_context(writer)
        observer = _Observer(progress, job.source.frames, job.settings.passes, writer)
        survey = survey_span(job, Span(), observer.count) if job.settings.passes == 2 else None
        for repeated in (False, True):
            span = Span(survey=survey) if survey else Span(samples=sample_title(job))
            coded = encode_span(job, span, spool, observer.keep)
            job = with_key_frames(job, sum(each.key and each.view == 0 for each in coded.pictures))
            if repeated or not (coded.survey and _needs_another_pass(job, coded.pictures)):
                break
            job, survey = replace(job, notes=(*job.notes, _SECOND_PASS_NOTE)), coded.survey
            observer.add_pass()
        result = finish(job, [spool], coded.pictures, started=started)
    if report is not None:
        result.save(Path(report))
    return result


def _needs_another_pass(job: Job, pictures: list[PictureReport]) -> bool:
    assert job.bitrate
    target = float(job.bitrate * len(pictures) / job.source.views / job.config.format.fps)
    never_above, padded = job.settings.target_size is not None, job.settings.cbr
    return job.source.rereadable and misses(pictures, target, never_above=never_above, padded=padded)


def _check_distinct(job: Job, report: StrPath | None, recon: StrPath | None) -> None:
    paths = [*job.output.paths, *(Path(path) for path in (report, recon) if path is not None)]
    resolved = [path.resolve() for path in paths]
    for index, path in enumerate(resolved):
        if path in resolved[:index]:
            raise InputError(f"{paths[index]} is named for two outputs; give each its own name")


class _Observer:
    """Tells the progress over all passes, and writes the reconstruction in display order."""

    def __init__(
        self, progress: Progress | None, frames: int | None, passes: int, writer: ViewWriter | None
    ) -> None:
        self._progress, self._frames, self._passes, self._writer = progress, frames, passes, writer
        self._early: dict[int, tuple[Frame, ...]] = {}
        self._done = self._written = 0

    def count(self, _: Finished) -> None:
        self._done += 1
        if self._progress:
            self._progress(self._done, self._frames and self._frames * self._passes)

    def keep(self, finished: Finished) -> None:
        if self._writer:
            self._early[finished.unit.frame] = finished.reconstruction()
            while self._written in self._early:
                self._writer.write(self._early.pop(self._written))
                self._written += 1
        self.count(finished)

    def add_pass(self) -> None:
        self._passes, self._written = self._passes + 1, 0
        if self._writer:
            self._writer.rewind()
