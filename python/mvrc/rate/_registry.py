"""The papers' controllers by name."""

from mvrc.rate._g012 import G012
from mvrc.rate._interface import Controller
from mvrc.rate._iubrc import Iubrc
from mvrc.rate._jnd import Jnd
from mvrc.rate._rrq import Rrq
from mvrc.rate._sbrc import Sbrc
from mvrc.rate._symmetric import Symmetric
from mvrc.rate._ubrc import Ubrc

METHODS: dict[str, type[Controller]] = {
    "g012": G012,
    "jnd": Jnd,
    "sbrc": Sbrc,
    "ubrc": Ubrc,
    "iubrc": Iubrc,
    "rrq": Rrq,
    "symmetric": Symmetric,
}
