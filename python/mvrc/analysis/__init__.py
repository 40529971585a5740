"""Perceptual models, error measures and searches on 8-bit luma planes.

Planes are two-dimensional uint8 arrays with any strides. They are read in place, without the GIL.
"""

from mvrc.analysis._distortion import ipsnr, mad, mapd, psnr
from mvrc.analysis._jnd import BlockClass, Viewing, block_classes, dct_jnd, pixel_jnd
from mvrc.analysis._masking import bjnd
from mvrc.analysis._search import Motion, motion_search, stereo_match

__all__ = [
    "BlockClass",
    "Motion",
    "Viewing",
    "bjnd",
    "block_classes",
    "dct_jnd",
    "ipsnr",
    "mad",
    "mapd",
    "motion_search",
    "pixel_jnd",
    "psnr",
    "stereo_match",
]
