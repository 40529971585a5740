"""The result of an encode, and its JSON form."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from mvrc._errors import InputError
from mvrc._files import atomic_output

FORMAT = "mvrc-report"
FORMAT_VERSION = 1
MAX_PSNR = 100.0  # stands for a lossless picture, since JSON has no infinity


def psnr(mse: float) -> float:
    return min(MAX_PSNR, 10 * math.log10(255**2 / mse)) if mse > 0 else MAX_PSNR


@dataclass(frozen=True, kw_only=True, slots=True)
class PictureReport:
    frame: int
    view: int
    type: str
    key: bool
    layer: int
    bits: int
    header_bits: int
    texture_bits: int
    qp: float
    mad: float
    mse: float
    seconds: float = field(default=0.0, compare=False)  # that threads spent coding it
    trace: dict[str, float] = field(default_factory=dict)  # the controller's own figures


@dataclass(frozen=True, kw_only=True)
class ViewReport:
    view: int
    bits: int
    bitrate: float
    qp: float
    psnr: float  # luma, of the mean squared error


@dataclass(frozen=True, kw_only=True)
class Report:
    """Rates are in bits a second, and count the Annex B video stream without its container."""

    inputs: list[str]
    output: str
    width: int
    height: int
    fps: float
    frames: int
    level: str
    settings: dict[str, Any]
    bits: int
    bitrate: float
    target_bitrate: float | None
    rate_error: float | None  # (bitrate − target)/target
    psnr: float  # luma, of the mean squared error over all views
    seconds: float
    notes: list[str]  # what was inferred or converted
    warnings: list[str]  # what was asked for and not reached
    views: list[ViewReport]
    pictures: list[PictureReport] = field(repr=False)  # in coding order

    def save(self, path: str | Path) -> None:
        document = {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)}
        with atomic_output(Path(path)) as scratch:
            scratch.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | Path) -> "Report":
        try:
            document = json.loads(Path(path).read_bytes())
            kind, version = document.pop("format"), document.pop("format_version")
            if kind != FORMAT:
                raise KeyError(kind)
            if version <= FORMAT_VERSION:
                document["views"] = [ViewReport(**view) for view in document["views"]]
                document["pictures"] = [PictureReport(**picture) for picture in document["pictures"]]
                return cls(**document)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{path} is not a whole mvrc report; make one with encode --report") from error
        raise InputError(f"{path} is a report of format version {version}; upgrade mvrc to read it")
