"""Stereo and multiview H.264 MVC encoding with exact, perceptual rate control.

The public interface is `__all__` here, in `mvrc.rate` and in `mvrc.analysis`. All else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mvrc._errors import InputError, MvrcError

if TYPE_CHECKING:
    from mvrc._batch.api import encode_batch
    from mvrc._batch.summary import BatchSummary
    from mvrc._converting.api import convert
    from mvrc._decoding.api import decode, read_views
    from mvrc._decoding.verification import verify
    from mvrc._encoding.api import encode
    from mvrc._encoding.report import Report
    from mvrc._inputs.probing import probe
    from mvrc._study.compare import compare

__version__ = "0.1.0"
__all__ = [
    "BatchSummary",
    "InputError",
    "MvrcError",
    "Report",
    "compare",
    "convert",
    "decode",
    "encode",
    "encode_batch",
    "probe",
    "read_views",
    "verify",
]

# Imported on first use, so that `mvrc --help` loads neither NumPy nor PyAV.
_HOMES = {
    "BatchSummary": "mvrc._batch.summary",
    "Report": "mvrc._encoding.report",
    "compare": "mvrc._study.compare",
    "convert": "mvrc._converting.api",
    "decode": "mvrc._decoding.api",
    "encode": "mvrc._encoding.api",
    "encode_batch": "mvrc._batch.api",
    "probe": "mvrc._inputs.probing",
    "read_views": "mvrc._decoding.api",
    "verify": "mvrc._decoding.verification",
}


def __getattr__(name: str) -> object:
    if name in ("analysis", "rate"):
        return import_module(f"mvrc.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'mvrc' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
