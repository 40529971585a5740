"""What a comparison can run: any controller, a fixed QP, or x264."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from mvrc._encoding.api import encode
from mvrc._encoding.job import DEFAULT_KEYINT
from mvrc._errors import InputError, MvrcError
from mvrc._pictures.frames import Frame
from mvrc._study.footage import StoredView, stored_views
from mvrc._study.results import bits_by_frame
from mvrc._study.x264 import X264Settings, encode_x264
from mvrc.rate import Controller
from mvrc.rate._papers import METHODS

FIXED_QP = "qp"
_X264 = ("x264", "x264-alternate")
_SETTINGS: dict[str, Callable[[str], object]] = {
    "keyint": int,
    "bframes": int,
    "preset": str.lower,
    "tune": str.lower,
    "fast_modes": str,
    "bjnd_threshold": float,
}
_X264_PRESETS = {
    "fastest": "superfast",
    "fast": "veryfast",
    "medium": "medium",
    "slow": "slower",
    "exhaustive": "placebo",
}
_X264_TUNES = {"perceptual": None, "psnr": "psnr", "grain": "grain"}


@dataclass(frozen=True)
class Encoded:
    decoded: Callable[[], Sequence[Iterable[Frame]]]  # valid until the next encode
    frame_bits: list[int]  # in coding order
    keyint: int
    bframes: int | None
    seconds: float
    warnings: list[str]


@dataclass(frozen=True)
class Method:
    label: str
    rc: str | type[Controller]
    settings: Mapping[str, Any]  # keywords of `encode`
    options: Mapping[str, str]  # of the controller

    def check(self, views: Sequence[StoredView], folder: Path) -> None:
        """Meets every refusal now, on one frame, and not after minutes of other methods' work."""
        try:
            if self.rc in _X264:
                self._x264_settings(1)
            else:
                self._mvrc(views, folder, frames=1, **self._aim(1_000_000, 30))
        except InputError as error:
            raise InputError(f"method {self.label}: {error}") from error

    def run(
        self, views: Sequence[StoredView], fps: Fraction, folder: Path, bitrate: int, qp: float
    ) -> Encoded:
        """A fixed QP uses `qp`, and every other method `bitrate`."""
        if self.rc not in _X264:
            return self._mvrc(views, folder, **self._aim(bitrate, qp))
        settings, warnings = self._x264_settings(bitrate), []
        try:
            result = encode_x264(views, fps, settings)
        except MvrcError:
            result = encode_x264(views, fps, replace(settings, passes=1))
            warnings.append("x264's second pass refused this rate as too low, so it ran in one pass.")
        by_view = [
            [bits for _, own, bits in result.picture_bits() if own == view] for view in range(len(views))
        ]
        frame_bits = [sum(bits) for bits in zip(*by_view, strict=True)]
        return Encoded(
            result.decoded, frame_bits, settings.keyint or 0, settings.bframes, result.seconds, warnings
        )

    def _aim(self, bitrate: int, qp: float) -> dict[str, Any]:
        aim = {"qp": qp} if self.rc == FIXED_QP else {"bitrate": bitrate, "rc": self.rc}
        return {**aim, "rc_options": self.options} if self.options else aim

    def _mvrc(self, views: Sequence[StoredView], folder: Path, **keywords: Any) -> Encoded:
        keywords |= {"recon": folder / "decoded", "overwrite": True, **self.settings}
        if len(views) == 1:
            keywords["layout"] = "mono"
        report = encode([view.path for view in views], folder / "stream.264", **keywords)
        return Encoded(
            lambda: stored_views(folder / "decoded", len(views)),
            bits_by_frame(report),
            report.settings["keyint"],
            report.settings["bframes"],
            report.seconds,
            report.warnings,
        )

    def _x264_settings(self, bitrate: int) -> X264Settings:
        """Two passes, since x264's single pass misses a short clip's rate by far."""
        given = {
            "preset": "medium",
            "tune": "perceptual",
            "keyint": DEFAULT_KEYINT,
            "bframes": None,
            "threads": None,
        }
        if unknown := [name for name in (*self.settings, *self.options) if name not in given]:
            raise InputError(f"x264 has no setting {unknown[0]!r}; it takes keyint, bframes, preset and tune")
        chosen: dict[str, Any] = {**given, **self.settings}
        for name, known in (("preset", _X264_PRESETS), ("tune", _X264_TUNES)):
            if chosen[name] not in known:
                raise InputError(f"the {name} is {chosen[name]!r}; choose from {', '.join(known)}")
            chosen[name] = known[chosen[name]]
        if not (1 <= chosen["keyint"] <= 10_000 and 0 <= (chosen["bframes"] or 0) <= 16):
            raise InputError(
                "x264 cannot use this structure; give a keyint of 1 to 10000, and 0 to 16 bframes"
            )
        return X264Settings(bitrate=bitrate, passes=2, alternate=self.rc == _X264[1], **chosen)


def _parse(given: str | type[Controller], shared: Mapping[str, Any]) -> Method:
    if not isinstance(given, str):
        return Method(getattr(given, "__name__", repr(given)), given, shared, {})
    name, *extras = given.split("+")
    name = name if ":" in name else name.lower()
    settings, options = dict(shared), {}
    for extra in extras:
        key, _, value = extra.partition("=")
        setting = key.lower().replace("-", "_")
        try:
            if not (key and value):
                raise ValueError(extra)
            if setting in _SETTINGS:
                settings[setting] = _SETTINGS[setting](value)
            else:
                options[key] = value
        except ValueError as error:
            raise InputError(
                f"method {given}: cannot read {extra!r}; write a setting as in +keyint=15"
            ) from error
    return Method(given, name, settings, options)


def choose_methods(
    names: Sequence[str | type[Controller]] | None, views: int, shared: Mapping[str, Any]
) -> list[Method]:
    suited = [name for name, method in METHODS.items() if views in (method.view_counts or [views])]
    given: list[str | type[Controller]] = []
    for name in (FIXED_QP, "auto", "g012", "x264") if names is None else names:
        given += [FIXED_QP, "auto", *suited, "x264"] if str(name).lower() == "all" else [name]
    methods = [_parse(name, shared) for name in dict.fromkeys(given)]
    labels = [method.label for method in methods]
    if not labels or not all(labels):
        raise InputError("a method has no name; give names between commas, such as auto,g012,x264")
    if len(set(labels)) < len(labels):
        raise InputError("two methods have one name; give each class a name of its own")
    return methods
