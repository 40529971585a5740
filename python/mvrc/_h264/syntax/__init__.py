"""The standard's syntax structures and the processes that writing and reading share."""
