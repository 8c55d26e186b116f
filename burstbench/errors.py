"""InputError, the exception for bad input that users see as a message."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line exits with 2."""


class WrongType(InputError, TypeError):
    """An argument of the wrong kind. It is a TypeError too, for programs that expect one."""


class NoRadio(InputError):
    """No radio is attached. A command that can run on the demo signal adds that remedy."""


def require_kind(name: str, value: object, kind: type) -> None:
    """Raise WrongType unless an optional argument is None or an instance of `kind`."""
    if value is not None and not isinstance(value, kind):
        raise WrongType(f"{name} is a {type(value).__name__}. Give {kind.__name__}(...) or None.")
