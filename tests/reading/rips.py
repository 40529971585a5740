"""Matroska files and transport streams as rippers, discs and camcorders lay them out, without mvrc's muxers.

Each has a silent sound track, with a beep half a second after the first picture.
"""

import struct
from collections import Counter
from fractions import Fraction

import av
import numpy as np
from foreign import halves, without

from mvrc._h264.syntax import nal

FPS = Fraction(24000, 1001)
BEEP_SECONDS = 0.5
BASE_PID, DEPENDENT_PID, SOUND_PID, _MAP_PID = 0x1011, 0x1012, 0x1100, 0x100
_STREAM_TYPES = {BASE_PID: 0x1B, DEPENDENT_PID: 0x20, SOUND_PID: 0x81}
_SAMPLE_RATE, _AC3_SAMPLES = 48000, 1536


def _beep(frames):
    times = np.arange(int(frames / FPS * _SAMPLE_RATE) // _AC3_SAMPLES * _AC3_SAMPLES) / _SAMPLE_RATE
    return 0.8 * np.cos(2000 * np.pi * times) * (abs(times - BEEP_SECONDS - 0.02) <= 0.02)


def beeps(path):
    """In seconds after the first picture."""
    with av.open(str(path)) as container:
        first = next(container.decode(video=0)).time
    with av.open(str(path)) as container:
        frames = list(container.decode(audio=0))
    times = np.concatenate([frame.time + np.arange(frame.samples) / frame.sample_rate for frame in frames])
    levels = np.abs(np.concatenate([frame.to_ndarray()[0] for frame in frames]).astype(float))
    loud = times[levels > levels.max() / 2] - first
    return loud[np.diff(loud, prepend=-1) > 0.1].tolist()


def _element(identifier, *parts):
    """Numbers take eight bytes, as does every size, so that positions are known beforehand."""
    coded = {int: lambda n: n.to_bytes(8), str: str.encode, float: struct.Struct(">d").pack, bytes: bytes}
    body = b"".join(coded[type(part)](part) for part in parts)
    return bytes.fromhex(identifier) + (1 << 56 | len(body)).to_bytes(8) + body


def _track(number, kind, codec, *more):
    fields = {"d7": number, "73c5": number, "83": kind, "86": codec, "22b59c": "fre"}
    return _element("ae", *(_element(*field) for field in fields.items()), *more)


def _record(first_unit, *kinds):
    sets = [coded for coded in first_unit if nal.nal_type(coded) in kinds]
    groups = without(sets, nal.PPS), without(sets, nal.SPS, nal.SUBSET_SPS)
    listed = (bytes([len(g)]) + b"".join(len(coded).to_bytes(2) + coded for coded in g) for g in groups)
    return b"\1" + groups[0][-1][1:4] + b"\xff" + b"".join(listed)


def write_rip(path, timed, *, stereo_mode=13, mapping=False, in_band=True):
    """Both views in each block. The mvcC record is in CodecPrivate, or in a block addition `mapping`."""
    e, frames, first = _element, len(timed), timed[0][0]
    private, mvc = _record(halves(first)[0], nal.SPS, nal.PPS), _record(first, *nal.PARAMETER_SETS)
    private += b"" if mapping else (4 + len(mvc)).to_bytes(4) + b"mvcC" + mvc
    added = e("41e4", bytes.fromhex("41e784") + b"mvcC\x41\xed" + (0x4000 | len(mvc)).to_bytes(2) + mvc)
    video = e("e0", e("b0", 80), e("ba", 64), e("53b8", stereo_mode))
    tracks = (
        _track(
            1, 1, "V_MPEG4/ISO/AVC", e("63a2", private), e("23e383", int(1e9 / FPS)), video, added * mapping
        ),
        _track(2, 2, "A_PCM/INT/LIT", e("e1", e("b5", float(_SAMPLE_RATE)), e("9f", 1), e("6264", 16))),
        _track(3, 17, "S_TEXT/UTF8"),
    )
    atoms = (
        e("b6", e("73c4", 1 + n), e("91", n * 400_000_000), e("80", e("85", f"Part {n}"))) for n in (0, 1)
    )
    head = e("1549a966", e("2ad7b1", 1_000_000), e("4489", float(1000 * frames / FPS)))
    head += e("1654ae6b", *tracks) + e("1043a770", e("45b9", *atoms))
    sound, step = (32767 * _beep(frames)).astype("<i2").tobytes(), int(2 * _SAMPLE_RATE / FPS)
    clusters = []
    for number, (unit, frame) in enumerate(timed):
        key = nal.SPS in map(nal.nal_type, unit)
        unit = without(unit, nal.DELIMITER, nal.VIEW_DELIMITER, *(() if in_band else nal.PARAMETER_SETS))
        sample = b"".join(len(coded).to_bytes(4) + coded for coded in unit)
        clusters += [[]] * key
        clusters[-1].append(e("a3", struct.pack(">BhB", 0x81, round(1000 * frame / FPS), key << 7), sample))
        if block := sound[number * step :][:step]:
            clusters[-1].append(e("a3", struct.pack(">BhB", 0x82, round(1000 * number / FPS), 0x80), block))
    clusters[0].append(e("a0", e("a1", struct.pack(">BhB", 0x83, 200, 0), "Bonjour"), e("9b", 500)))
    body = b"".join(e("1f43b675", e("e7", 0), *blocks) for blocks in clusters)
    path.write_bytes(e("1a45dfa3", e("4282", "matroska")) + e("18538067", head, body))
    return path


def _section(table, body):
    data, crc = bytes([table]) + (0xB000 | len(body) + 9).to_bytes(2) + b"\0\1\xc1\0\0" + body, 0xFFFFFFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = (crc << 1 ^ 0x04C11DB7 * (crc >> 31)) & 0xFFFFFFFF
    return b"\0" + data + crc.to_bytes(4)


def _pes(stream_id, seconds, payload, decoded=None):
    stamps = b""
    for mark, time in ((2, seconds),) if decoded is None else ((3, seconds), (1, decoded)):
        t = round(time * 90000) % (1 << 33)
        stamps += (
            mark << 36 | (t >> 30) << 33 | (t >> 15 & 0x7FFF) << 17 | (t & 0x7FFF) << 1 | 0x100010001
        ).to_bytes(5)
    rest = bytes([0x84, 0x80 if decoded is None else 0xC0, len(stamps)]) + stamps + payload
    return b"\0\0\1" + bytes([stream_id]) + (0 if stream_id == 0xE0 else len(rest)).to_bytes(2) + rest


def _ac3(frames):
    codec = av.CodecContext.create("ac3", "w")
    codec.sample_rate, codec.layout, codec.format, codec.bit_rate = _SAMPLE_RATE, "mono", "fltp", 32000
    frame = av.AudioFrame.from_ndarray(_beep(frames).astype(np.float32)[None], "fltp", "mono")
    frame.sample_rate = _SAMPLE_RATE
    return list(map(bytes, codec.encode(frame) + codec.encode(None)))


def transport_packets(timed, pids=tuple(_STREAM_TYPES), *, start=600, notes=b""):
    """Of 192 bytes each. `notes` are descriptors, which lengthen the program map."""
    listed = b"".join(bytes([_STREAM_TYPES[pid]]) + (0xE000 | pid).to_bytes(2) + b"\xf0\0" for pid in pids)
    descriptors = b"\5\4HDMV" + notes
    program = b"\xff\xff" + (0xF000 | len(descriptors)).to_bytes(2) + descriptors + listed
    payloads = []
    for number, (unit, frame) in enumerate(timed):
        time = start + (number - 2) / FPS
        if not number or nal.SPS in map(nal.nal_type, unit):
            payloads += [(time, 0, _section(0, b"\0\1\xe1\0")), (time, _MAP_PID, _section(2, program))]
        for pid, half in zip((BASE_PID, DEPENDENT_PID), halves(unit), strict=True):
            payloads += [(time, pid, _pes(0xE0, start + frame / FPS, nal.annex_b(half), time))] * bool(half)
    for number, coded in enumerate(_ac3(len(timed)) if SOUND_PID in pids else ()):
        time = start + Fraction(number * _AC3_SAMPLES - 256, _SAMPLE_RATE)  # less the encoder's delay
        payloads.append((time, SOUND_PID, _pes(0xBD, time, coded)))
    packets, counters = [], Counter()
    for _, pid, payload in sorted(payloads, key=lambda each: each[0]):
        for at in range(0, len(payload) * (pid in (0, _MAP_PID, *pids)), 184):
            part = payload[at : at + 184]
            stuffing = (bytes([max(183 - len(part), 0), 0]) + b"\xff" * 184)[: 184 - len(part)]
            header = (
                0x47 << 24 | (not at) << 22 | pid << 8 | (0x30 if stuffing else 0x10) | counters[pid] % 16
            )
            packets.append(header.to_bytes(8) + stuffing + part)
            counters[pid] += 1
    return packets


def write_packets(path, packets):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(packets))
    return path


def write_disc(folder, timed, *, right_eye_base=False, lead=0):
    """Returns its STREAM folder. `lead` packets of padding lengthen the first extent, as a film's is long."""
    base, dependent = (transport_packets(timed, pids) for pids in ((BASE_PID, SOUND_PID), (DEPENDENT_PID,)))
    streams = folder / "BDMV" / "STREAM"
    write_packets(streams / "00001.m2ts", base)
    write_packets(streams / "00002.m2ts", dependent)
    padding = [(0x471FFF10).to_bytes(8) + bytes(184)] * lead
    extents = [dependent[:32], padding, base[:64], dependent[32:], base[64:]]
    write_packets(streams / "SSIF" / "00001.ssif", map(b"".join, extents))
    playlist = b"MPLS0200".ljust(0x38, b"\0") + bytes([right_eye_base << 4]) + bytes(13) + b"00001M2TS"
    write_packets(folder / "BDMV" / "PLAYLIST" / "00000.mpls", [playlist])
    return streams
