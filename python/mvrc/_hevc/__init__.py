"""The headers of HEVC (ITU-T H.265) that 3D video needs. Clause numbers are that standard's."""
