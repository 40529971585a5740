"""Matroska, MP4, transport streams and y4m, in and out; and the tracks that are carried over."""
