"""Failures at run time, as opposed to bad input."""


class TwinError(RuntimeError):
    """The input was understood, but the work could not be done. Commands exit with status 1."""
