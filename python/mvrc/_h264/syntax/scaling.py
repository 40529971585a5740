"""The scaling matrix of a picture parameter set (7.3.2.1.1.1), in the fewest bits."""

from math import isqrt

from mvrc._h264.syntax.bits import BitWriter

ScalingLists = tuple[tuple[int, ...], ...]  # Y, Cb and Cr for intra 4×4, then inter; intra and inter 8×8

_SIZES = (16,) * 6 + (64,) * 2
_FIRST_SCALE = 8

# Tables 7-3 and 7-4, in zig-zag order
# fmt: off
_INTRA_4X4 = (6, 13, 13, 20, 20, 20, 28, 28, 28, 28, 32, 32, 32, 37, 37, 42)
_INTER_4X4 = (10, 14, 14, 20, 20, 20, 24, 24, 24, 24, 27, 27, 27, 30, 30, 34)
_INTRA_8X8 = (
    6, 10, 10, 13, 11, 13, 16, 16, 16, 16, 18, 18, 18, 18, 18, 23, 23, 23, 23, 23, 23, 25, 25, 25, 25, 25,
    25, 25, 27, 27, 27, 27, 27, 27, 27, 27, 29, 29, 29, 29, 29, 29, 29, 31, 31, 31, 31, 31, 31, 33, 33, 33,
    33, 33, 36, 36, 36, 36, 38, 38, 38, 40, 40, 42,
)
_INTER_8X8 = (
    9, 13, 13, 15, 13, 15, 17, 17, 17, 17, 19, 19, 19, 19, 19, 21, 21, 21, 21, 21, 21, 22, 22, 22, 22, 22,
    22, 22, 24, 24, 24, 24, 24, 24, 24, 24, 25, 25, 25, 25, 25, 25, 25, 27, 27, 27, 27, 27, 27, 28, 28, 28,
    28, 28, 30, 30, 30, 30, 32, 32, 32, 33, 33, 35,
)
# fmt: on
_DEFAULTS = (*[_INTRA_4X4] * 3, *[_INTER_4X4] * 3, _INTRA_8X8, _INTER_8X8)
_CHROMA = (1, 2, 4, 5)  # an absent one repeats the list before it, and any other is the default (Table 7-2)


def write_scaling_matrix(bits: BitWriter, lists: ScalingLists) -> None:
    """From pic_scaling_matrix_present_flag. `lists` are in raster order; none means flat."""
    if lists and (tuple(map(len, lists)) != _SIZES or not all(0 < s < 256 for each in lists for s in each)):
        raise ValueError("a scaling matrix is six lists of 16 and two of 64 values from 1 to 255")
    if all(scale == 16 for each in lists for scale in each):
        bits.flag(False)
        return
    bits.flag(True)
    scanned = [_zigzag(each) for each in lists]
    for index, (scales, default) in enumerate(zip(scanned, _DEFAULTS, strict=True)):
        present = scales != (scanned[index - 1] if index in _CHROMA else default)
        bits.flag(present)
        if present:
            codings = [_deltas(each) for each in _spellings(scales, default)]
            shortest = min(codings, key=lambda coding: coding.length)
            bits.u(shortest.length, shortest.value)


def _zigzag(raster: tuple[int, ...]) -> tuple[int, ...]:
    def place(index: int) -> tuple[int, int]:
        row, column = divmod(index, isqrt(len(raster)))
        return row + column, row if (row + column) % 2 else column

    return tuple(raster[index] for index in sorted(range(len(raster)), key=place))


def _spellings(scales: tuple[int, ...], default: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The values of nextScale that give `scales`. A zero repeats the last, or at first names the default."""
    end = len(scales)
    while end > 1 and scales[end - 1] == scales[end - 2]:
        end -= 1
    return [(0,)] if scales == default else [scales, (*scales[:end], 0)[: len(scales)]]


def _deltas(scales: tuple[int, ...]) -> BitWriter:
    bits = BitWriter()
    for last, scale in zip((_FIRST_SCALE, *scales), scales, strict=False):
        bits.se((scale - last + 128) % 256 - 128)
    return bits
