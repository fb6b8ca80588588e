"""Errors that are shown to users as a message, without a traceback."""


class IdxriskError(Exception):
    """The work could not be done, for a reason that the message explains. Exit status 1."""


class InputError(IdxriskError, ValueError):
    """A file, option or setting is wrong, and the message names the cure. Exit status 2."""
