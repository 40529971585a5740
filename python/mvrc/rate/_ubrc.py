"""`ubrc`: one united buffer, from Liao et al., "Novel United Buffer Rate Control Methods for Stereoscopic
Video". The SGOP and SFrame levels, (7) to (11), are `Budget`'s, run on pairs of pictures.
"""

from collections.abc import Sequence

from mvrc.rate import _options
from mvrc.rate._interface import Decision, Picture, Stream
from mvrc.rate._sbrc import Sbrc, StereoController
from mvrc.rate._view import near

ALPHA = 1.2


def left_share(left: float, right: float, alpha: float = ALPHA) -> float:
    """(12) and (13), bounded so that neither view is left with nothing."""
    return min(max(alpha * left / (left + right), 0.1), 0.9)


class Ubrc(StereoController):
    united = True
    default_shares = Sbrc.default_shares  # what α aims at; it only sets the first QPs
    option_names = ("alpha", "landing")

    def __init__(self, stream: Stream) -> None:
        super().__init__(stream)
        self._alpha = _options.number(stream, "alpha", ALPHA, 0.2, 1.8)

    def complexities(self, layer: int) -> Sequence[float]:
        """What the pair's bits are divided by: each picture's predicted MAD."""
        return [view.models[layer].predicted_mad for view in self.views]

    def meet_target(self, picture: Picture, target: float, frame_bits: float) -> Sequence[Decision]:
        left, right = self.complexities(picture.layer)
        share = left_share(left, right, self._alpha)
        return [
            near(view.model_qp(picture.layer, target * part, frame_bits * part), view.held_qp(picture.layer))
            for view, part in zip(self.views, (share, 1 - share), strict=True)  # (13), (14)
        ]
