"""Converted files, as FFmpeg, HTM and a plain reading of their boxes find them."""

import subprocess

import av
from av.sidedata.sidedata import SideDataContainer

from mvrc._pictures.av_frames import planes_of
from mvrc._pictures.side_data import view_id

_PARENTS = dict.fromkeys(["moov", "trak", "mdia", "minf", "stbl", "vexu", "eyes", "cams", "cmfy", "proj"], 0)
_PARENTS |= {"pack": 0, "stsd": 8, "hvc1": 78, "avc1": 78, "av01": 78}


def _tree(data):
    boxes, position = {}, 0
    while (size := int.from_bytes(data[position : position + 4])) >= 8:
        name, body = data[position + 4 : position + 8].decode("latin-1"), data[position + 8 : position + size]
        boxes.setdefault(name, _tree(body[_PARENTS[name] :]) if name in _PARENTS else body)
        position += size
    assert not any(data[position:]), "a box does not end where its parent does"
    return boxes


def video_track(path):
    data, position = path.read_bytes(), 0
    while data[position + 4 : position + 8] != b"moov":
        size = int.from_bytes(data[position : position + 4])
        position += size if size > 1 else int.from_bytes(data[position + 8 : position + 16])
    return _tree(data[position:][: int.from_bytes(data[position : position + 4])])["moov"]["trak"]


def sample_entry(path):
    """Its name, and its boxes as nested dictionaries."""
    (entry,) = video_track(path)["mdia"]["minf"]["stbl"]["stsd"].items()
    return entry


def record(data, fields):
    """An hvcC or lhvC: the bytes of its `fields`, and the NAL units under each array's first byte."""
    arrays, position = {}, fields + 1
    for _ in range(data[fields]):
        units = arrays[data[position]] = []
        count, position = int.from_bytes(data[position + 1 : position + 3]), position + 3
        for _ in range(count):
            end = position + 2 + int.from_bytes(data[position : position + 2])
            units.append(data[position + 2 : end])
            position = end
    assert position == len(data)
    return data[:fields], arrays


def frames(path):
    with av.open(str(path)) as container:
        return list(container.decode(video=0))


def side_data(frame):
    return {entry.type.name: bytes(entry) for entry in SideDataContainer(frame).values()}


def ffmpeg_eyes(path, seconds=None):
    """The frames of views 0 and 1, from the key frame before `seconds` on."""
    eyes = [], []
    with av.open(str(path)) as container:
        container.streams.video[0].codec_context.options = {"view_ids": "-1", "err_detect": "explode"}
        if seconds is not None:
            container.seek(int(seconds * av.time_base))
        for frame in container.decode(video=0):
            eyes[view_id(frame)].append(planes_of(frame))
    return list(eyes)


def htm_eyes(program, path, folder, seconds=0):
    """The raw bytes of each layer."""
    _, boxes = sample_entry(path)
    arrays = [*record(boxes["hvcC"], 22)[1].items(), *record(boxes["lhvC"], 5)[1].items()]
    units = [unit for _, group in sorted(arrays, key=lambda array: array[0]) for unit in group]
    # HTM 16 is older than the profiles for 10 bits. It decodes them, but only if the VPS names Main.
    units[0] = units[0][:6] + b"\1" + units[0][7:]
    with av.open(str(path)) as container:
        container.seek(int(seconds * av.time_base))
        for packet in container.demux(video=0):
            data = bytes(packet)
            while data:
                end = 4 + int.from_bytes(data[:4])
                units, data = [*units, data[4:end]], data[end:]
    (folder / "in.265").write_bytes(b"".join(b"\0\0\0\1" + unit for unit in units))
    subprocess.run(
        [program, "-b", "in.265", "-o", "out.yuv"], cwd=folder, capture_output=True, check=True, timeout=120
    )
    return [(folder / f"out_{layer}.yuv").read_bytes() for layer in (0, 1)]
