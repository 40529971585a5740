"""What each tune spends bits on: the fields of `Effort` and `Tuning` that it changes in any preset."""

from mvrc._lookahead.tuning import Tuning

_FLAT = 16
_PERCEPTUAL = {
    "masking": 1,
    "error_scale": 3.0,
    "chroma_weight": 1.9,
    "chroma_qp_offset": -3,
    "scaling_at_dc": 15,
    "scaling_at_top": 36,
    "deblock_offset": -1,  # the filter takes grain too
    # Grain is not inherited. Counted as if it were, it would be coded in the anchors alone, and flicker.
    "intra_share": 1.15,
    "reuse_strength": 1.9,
    "residual_scale": 70.0,
    "filter_layers": 0,
}
_GRAIN = _PERCEPTUAL | {
    "texture_weight": 14.0,
    "texture_slope": 10.0,
    "scaling_at_top": 24,
    "deblock_offset": -2,
    "reuse_strength": 1.5,
}
_PSNR = {"chroma_weight": 2.0, "chroma_qp_offset": -2, "reuse_strength": 2.7}

TUNES: dict[str, dict[str, float]] = {"perceptual": _PERCEPTUAL, "psnr": _PSNR, "grain": _GRAIN}


def scaling_lists(tuning: Tuning) -> tuple[tuple[int, ...], ...]:
    """The eight lists of the picture parameter set, or none if all are flat.

    Luma's steps grow with the frequency, as the eye's sensitivity falls, and then level off.
    """
    lowest, highest = tuning.scaling_at_dc, tuning.scaling_at_top
    if lowest == highest == _FLAT:
        return ()

    def luma(size: int) -> tuple[int, ...]:
        knee = tuning.scaling_knee * size / 8
        squares = ((u * u + v * v) / knee**2 for v in range(size) for u in range(size))
        return tuple(round(lowest + (highest - lowest) * each / (1 + each)) for each in squares)

    chroma = (_FLAT,) * 16
    return (luma(4), chroma, chroma) * 2 + (luma(8),) * 2
