"""`symmetric`: the baseline of `rrq`. G012's GOP and picture layers on each view, with equal shares."""

from mvrc.rate._sbrc import StereoController


class Symmetric(StereoController):
    default_shares = (0.5, 0.5)
