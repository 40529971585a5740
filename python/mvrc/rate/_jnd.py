"""`jnd`: Zheng et al., "A Just Noticeable Distortion Based Rate Control Algorithm for Multiview Video
Coding". It is `g012` with the perceptual MAD, MAPD, in place of MAD.
"""

from mvrc.analysis import mapd
from mvrc.rate._g012 import G012
from mvrc.rate._interface import MacroblockCosts, Picture
from mvrc.rate._quadratic import Samples


class Jnd(G012):
    def macroblock_residuals(self, picture: Picture, macroblocks: MacroblockCosts) -> Samples:
        # (12), (13), (15), (16). As printed, (17) divides by MAPD, so that bits would fall as the residual
        # grows; here MAPD takes MAD's place in (10) and (11).
        return mapd(picture.luma, macroblocks.prediction)
