"""The interface of rate controllers. Subclass `Controller` or `Auto`, and pass the class as `rc`."""

from mvrc.rate._auto.controller import Auto
from mvrc.rate._interface import (
    Bits,
    Controller,
    Cost,
    Decision,
    LookaheadWindow,
    MacroblockCosts,
    MacroblockLayer,
    Picture,
    QpPlan,
    Stream,
    Trial,
)

__all__ = [
    "Auto",
    "Bits",
    "Controller",
    "Cost",
    "Decision",
    "LookaheadWindow",
    "MacroblockCosts",
    "MacroblockLayer",
    "Picture",
    "QpPlan",
    "Stream",
    "Trial",
]
