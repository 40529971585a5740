"""`sbrc`: separate buffers, from Liao et al., "Novel United Buffer Rate Control Methods for Stereoscopic
Video". Its equations (2) to (6) are G012's GOP and picture layers, run on each view with a fixed share.
"""

from mvrc.rate._layered import LayeredController


class StereoController(LayeredController):
    """The stereo papers' conditions: two views, IPPP, GOP 15."""

    keyint = 15
    bframes = 0
    view_counts = (2,)


class Sbrc(StereoController):
    default_shares = (0.6, 0.4)
