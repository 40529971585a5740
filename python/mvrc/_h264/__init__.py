"""The H.264 MVC syntax above slice data, and the limits that a stream must keep."""
