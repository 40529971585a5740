"""The BJND fast mode decision of Zhu et al."""

import numpy as np
from numpy.typing import NDArray

from mvrc._pictures.frames import Plane


def restricted_macroblocks(luma: Plane, other_luma: Plane, threshold: float) -> NDArray[np.bool_]:
    """Those of a dependent view's B picture that try only skip, direct and 16×16."""
    from mvrc.analysis._masking import macroblock_bjnd

    return macroblock_bjnd(luma, other_luma) <= threshold
