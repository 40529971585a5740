"""The default controller. docs/rate-control.md explains it."""
