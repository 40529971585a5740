"""Carrying sound, subtitles, chapters and tags from an input into a new file, in sync with the pictures."""

from mvrc._containers.carry.plan import MATROSKA, Carried, plan_carry
from mvrc._containers.carry.writing import write_container

__all__ = ["MATROSKA", "Carried", "plan_carry", "write_container"]
