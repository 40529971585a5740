"""The files that a stream is written to: raw, a Blu-ray pair, Matroska or MP4.

PyAV is imported only where a container or another track is involved.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mvrc._containers import records
from mvrc._containers.suffixes import BASE_SUFFIXES, DEPENDENT_SUFFIX, MUXERS
from mvrc._errors import InputError
from mvrc._files import atomic_files, atomic_output, check_output
from mvrc._h264.players import ANY_PLAYER, PlayerProfile
from mvrc._h264.syntax.config import Carriage, StreamConfig
from mvrc._h264.syntax.nal import annex_b
from mvrc._pictures.source import Source

if TYPE_CHECKING:
    from mvrc._containers.carry import Carried
    from mvrc._h264.writing.assemble import AssembledStream


@dataclass(frozen=True)
class Output:
    paths: tuple[Path, ...]
    notes: tuple[str, ...]  # each track that is left out
    player: PlayerProfile
    muxer: str | None
    carried: "Carried | None"

    @property
    def allows_open_gops(self) -> bool:
        """FFmpeg seeks in MP4 by decoding time, and would skip the frames that lead an open GOP."""
        return self.muxer != "mp4" and not self.player.gop_seconds

    @property
    def carriage(self) -> Carriage:
        if len(self.paths) == 2:
            return Carriage.PAIR
        return Carriage.AVC1 if self.muxer == "mp4" else Carriage.SINGLE

    def overhead_bytes(self, config: StreamConfig, frames: int, keyint: int, file_bytes: int) -> int:
        """A bound on what the files will hold beyond the Annex B stream, if they have about `file_bytes`.

        There is room for a scene cut every four seconds. Where the real key frames are known, pass their
        mean distance as `keyint`.
        """
        if self.muxer is None:
            return 0
        from mvrc._containers.overhead import Expected, container_overhead

        expected = Expected(config, frames, keyint, file_bytes)
        return container_overhead(self.paths[0], self.muxer, self.carried, expected)

    def write(self, stream: "AssembledStream") -> None:
        if self.muxer is None:
            with atomic_files(self.paths) as files:
                for unit in stream.units():
                    for file, part in zip(files, unit.files, strict=True):
                        file.write(annex_b(part))
            return
        from mvrc._containers.muxing import Sample, VideoTrack, mux

        config = stream.config
        samples = (Sample(unit.frame, unit.key, records.sample(unit.nal_units)) for unit in stream.units())
        track = VideoTrack(
            config.format, config.views, stream.sequences.write(), config.reorder_frames, samples
        )
        with atomic_output(self.paths[0]) as scratch:
            mux(scratch, self.muxer, track, self.carried)


def plan_output(path: Path, source: Source, player: PlayerProfile = ANY_PLAYER, *, overwrite: bool) -> Output:
    """Refuses what cannot be written, before any work."""
    path = Path(path)
    suffix = path.suffix.lower()
    muxer = MUXERS.get(suffix)
    if player.disc_syntax and suffix == DEPENDENT_SUFFIX:
        raise InputError(f"{path} would be the pair's dependent view; end the name in .264 or .avc")
    paired = player.disc_syntax and suffix in BASE_SUFFIXES
    paths = (path, path.with_suffix(DEPENDENT_SUFFIX)) if paired else (path,)
    for each in paths:
        check_output(each, inputs=source.paths, overwrite=True)
    if muxer is None and suffix not in (*BASE_SUFFIXES, DEPENDENT_SUFFIX):
        raise InputError(f"{path} has no known output extension; end it in .mkv, .mp4 or .264")
    for each in paths:
        check_output(each, overwrite=overwrite)
    carried, notes = None, list[str]()
    if source.companions:
        from mvrc._containers.carry import plan_carry

        carried, notes = plan_carry(source.companions, muxer)
    return Output(paths, tuple(notes), player, muxer, carried)
