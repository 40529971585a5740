"""The errors that reach users. Each message is one line that names the cause and the remedy."""


class MvrcError(Exception):
    """Work failed for a reason other than its input, such as a full disk. Exit status 1."""


class InputError(MvrcError, ValueError):
    """An input or an option cannot be used. Exit status 2."""
