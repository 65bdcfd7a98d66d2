"""The errors that carry a message for the user."""


class InputError(ValueError):
    """Bad usage or input. The message names the cause and the remedy; the command line exits with status 2."""


class Declined(Exception):
    """A method cannot use a truncation, or a problem cannot supply a certificate. The message says why."""


class LevelTooSmall(Declined):
    """The return set is not inside the truncation. `level` is the smallest level that holds it, if one is known."""

    def __init__(self, message: str, level: int | None = None) -> None:
        super().__init__(message)
        self.level = level


class MemoryRefused(MemoryError):
    """Work was refused before allocating, because its estimated memory does not fit."""
