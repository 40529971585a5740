"""The papers' controllers by name. Each paper has a file; all build on `jvt_g012`."""

from mvrc.rate._interface import Controller
from mvrc.rate._papers.jnd import G012, Jnd
from mvrc.rate._papers.rrq import Rrq, Symmetric
from mvrc.rate._papers.united_buffer import Iubrc, Sbrc, Ubrc

METHODS: dict[str, type[Controller]] = {
    "g012": G012,
    "jnd": Jnd,
    "sbrc": Sbrc,
    "ubrc": Ubrc,
    "iubrc": Iubrc,
    "rrq": Rrq,
    "symmetric": Symmetric,
}
