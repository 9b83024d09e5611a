"""The two ways in which a command can be refused. Each message names the place and the cause."""


class BadInput(ValueError):
    """The user's to fix in the scenario or on the command line. Exit status 2."""


class MachineLacks(RuntimeError):
    """Docker, a port, a permission, disk space. Exit status 3."""


class Doubt(UserWarning):
    """Input that could be read in more than one way. The message says which was taken."""
