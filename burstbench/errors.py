"""The one exception that users are meant to see."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line exits with 2."""


class WrongType(InputError, TypeError):
    """An argument of the wrong kind. It is a TypeError too, for programs that expect one."""
