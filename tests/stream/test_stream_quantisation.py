"""The chroma QP offset, deblocking offset and scaling lists, from a StreamConfig to the bytes."""

import random
from dataclasses import replace
from pathlib import Path

import av
import numpy as np
import pytest
from random_plans import random_units, spool, stream_config

from mvrc import MvrcError
from mvrc._batch.resuming import resumed
from mvrc._encoding.job import prepare
from mvrc._encoding.settings import Settings
from mvrc._h264.parsing.parameters import read_pps
from mvrc._h264.reading.units import UnitParser
from mvrc._h264.syntax import nal
from mvrc._h264.syntax.bits import BitReader, BitWriter
from mvrc._h264.syntax.parameter_sets import Pps, write_pps
from mvrc._h264.writing.assemble import assemble

RELEASED = Path(__file__).parents[1] / "release" / "files"
RAMP4, RAMP8 = tuple(range(10, 42, 2)), tuple(range(12, 76))
CAPPED4, CAPPED8 = (tuple(min(scale, 24) for scale in ramp) for ramp in (RAMP4, RAMP8))
JUMPS = (250, 9) * 8
LISTS = (RAMP4, RAMP4, RAMP4, CAPPED4, JUMPS, JUMPS, RAMP8, CAPPED8)
TOOLS = {"chroma_qp_offset": -3, "deblock_offset": -2, "scaling_lists": LISTS}


def reader_of(bits):
    return BitReader(BitWriter().u(*bits).rbsp())


def test_the_offsets_are_read_back_in_every_view(tmp_path):
    config = stream_config(3, chroma_qp_offset=-3, deblock_offset=-2)
    chunk = spool(tmp_path / "spool", config, random_units(config, 9, random.Random(0)))
    parser = UnitParser()
    units = [parser.parse(unit.nal_units) for unit in assemble(config, [chunk]).units()]
    slices = [each for unit in units for picture in unit.pictures for each in picture.slices]
    assert len(slices) == 27
    for each in slices:
        tools, closing = reader_of(each.pps.high_tools), reader_of(each.closing)
        assert (each.pps.chroma_qp_offset, tools.u(2), tools.se("Cr")) == (-3, 0b10, -3)
        fields = [closing.se("") for _ in range(4 + bool(each.list_sizes))]
        assert fields[-3:] == [0, -2, -2]


def x264_stream(parameters):
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt = 96, 64, "yuv420p"
    encoder.options = {"x264-params": f"qp=8:bframes=0:psy=0:chroma-qp-offset=-3:{parameters}"}
    rng = np.random.default_rng(0)
    scene = rng.integers(60, 200, (12, 12)).repeat(8, 0).repeat(8, 1)
    pictures = [(scene + rng.integers(0, 30, scene.shape)).astype(np.uint8) for _ in range(3)]
    frames = [av.VideoFrame.from_ndarray(picture, "yuv420p") for picture in pictures]
    stream = b"".join(bytes(packet) for frame in [*frames, None] for packet in encoder.encode(frame))
    return [unit.rstrip(b"\0") for unit in stream.split(nal.START_CODE)[1:]]


def decoded_with(units, lists):
    """By FFmpeg, under mvrc's picture parameter set. Also whether that is no longer than x264's."""
    (own,) = (unit for unit in units if nal.nal_type(unit) == nal.PPS)
    kept = ("id", "sps_id", "list_sizes", "weighted_p", "initial_qp", "chroma_qp_offset", "deblock_control")
    fields = {name: getattr(read_pps(own), name) for name in kept}
    pps = own if lists is None else write_pps(Pps(**fields, scaling_lists=lists))
    decoder = av.CodecContext.create("h264", "r")
    packets = [*decoder.parse(nal.annex_b(pps if u is own else u for u in units)), *decoder.parse(), None]
    pictures = [frame.to_ndarray().tobytes() for packet in packets for frame in decoder.decode(packet)]
    return pictures, read_pps(pps).high_tools.length


def test_ffmpeg_reads_the_scaling_lists_that_x264_coded_with():
    # x264 has one list for Cb and Cr.
    names = {"4iy": 0, "4ic": 1, "4py": 3, "4pc": 4, "8i": 6, "8p": 7}
    units = x264_stream(":".join(f"cqm{name}={','.join(map(str, LISTS[i]))}" for name, i in names.items()))
    (wanted, x264_bits), (pictures, bits) = decoded_with(units, None), decoded_with(units, LISTS)
    assert len(wanted) == 3
    assert pictures == wanted != decoded_with(units, ())[0]
    assert bits <= x264_bits


def test_flat_and_default_lists_take_next_to_no_bits():
    def length(lists):
        return read_pps(write_pps(Pps(id=0, sps_id=0, scaling_lists=lists))).high_tools.length

    assert length(((16,) * 16,) * 6 + ((16,) * 64,) * 2) == length(()) == 3
    intra = (6, 13, 20, 28, 13, 20, 28, 32, 20, 28, 32, 37, 28, 32, 37, 42)
    inter = (10, 14, 20, 24, 14, 20, 24, 27, 20, 24, 27, 30, 24, 27, 30, 34)
    eights = ((8,) * 64,) * 2  # each a delta of 0, then the 9 bits that end a list
    assert length((intra,) * 3 + (inter,) * 3 + eights) == 3 + 8 + 2 * 10
    assert length(((8,) * 16, intra, intra, inter, inter, inter, *eights)) == 3 + 8 + 3 * 10 + 9


def test_a_resumed_title_keeps_the_values_of_its_chunks(tmp_path):
    views = [RELEASED / "scene" / "left.y4m", RELEASED / "scene" / "right.y4m"]
    plain = prepare(views, tmp_path / "out.264", Settings(), overwrite=False)
    job = replace(plain, config=replace(plain.config, **TOOLS))
    released = resumed(job, RELEASED.rglob("0-8-0.spool")).config
    assert (released.chroma_qp_offset, released.deblock_offset, released.scaling_lists) == (0, 0, ())

    config = stream_config(2, **TOOLS)
    chunk = spool(tmp_path / "spool", config, random_units(config, 2, random.Random(0)))
    assert resumed(plain, [chunk]).config.coding == config.coding
    with pytest.raises(MvrcError, match="other settings"):
        assemble(replace(config, deblock_offset=0), [chunk])
