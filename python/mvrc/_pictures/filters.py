"""FFmpeg's filters on single frames."""

from collections.abc import Callable

import av


def frame_filter(
    like: av.VideoFrame, *filters: tuple[str, str]
) -> Callable[[av.VideoFrame | None], list[av.VideoFrame]]:
    """A chain of FFmpeg filters, as a function from a frame (None at the end) to the frames then ready."""
    graph = av.filter.Graph()
    source = (
        f"video_size={like.width}x{like.height}:pix_fmt={like.format.name}:time_base=1/1000:pixel_aspect=1/1"
        f":colorspace={int(like.colorspace)}:range={int(like.color_range)}"
    )
    nodes = [graph.add("buffer", source), *(graph.add(*entry) for entry in filters), graph.add("buffersink")]
    graph.link_nodes(*nodes).configure()

    def run(frame: av.VideoFrame | None) -> list[av.VideoFrame]:
        graph.vpush(frame)
        ready: list[av.VideoFrame] = []
        while True:
            try:
                ready.append(graph.vpull())
            except (av.error.BlockingIOError, av.error.EOFError):
                return ready

    return run
