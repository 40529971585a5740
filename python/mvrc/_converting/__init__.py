"""Any 3D input as the video that a screen takes: both eyes in one picture, or spatial video."""
