"""The interface of rate controllers. Subclass `Controller`, and pass the class as `rc`."""

from mvrc.rate._interface import (
    Bits,
    Controller,
    Cost,
    Decision,
    MacroblockCosts,
    MacroblockLayer,
    Picture,
    Stream,
    Trial,
)

__all__ = [
    "Bits",
    "Controller",
    "Cost",
    "Decision",
    "MacroblockCosts",
    "MacroblockLayer",
    "Picture",
    "Stream",
    "Trial",
]
