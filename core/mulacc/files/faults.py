"""How the readers say what is wrong with a file, and where."""

from mulacc.errors import AmbiguousInput, InvalidValue


class MalformedFile(InvalidValue):
    """The file is cut off, or breaks the syntax of its format."""

    code = "malformed_request"


class Unsettled(AmbiguousInput, InvalidValue):
    """The file can be read in two ways."""


def unsettled(complaint: str, switch: str, only: bool | None = None) -> Unsettled:
    """Either value of the switch settles it, or `only` that one."""
    on, off = (
        f"{switch}={x} (--{'no-' * (not x)}{switch}, ?{switch}={str(x).lower()})" for x in (True, False)
    )
    advice = {
        None: f": say which with {on} or {off}",
        True: f". If it is the one header, pass {on}",
        False: f". If these are plain values, pass {off}",
    }[only]
    return Unsettled(complaint + advice)


def at(line: int, column: int, complaint: str) -> str:
    return f"line {line}, column {column}: {complaint}"


def quoted(text: str) -> str:
    """Enough of a text to recognise it by."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
