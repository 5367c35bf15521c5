"""How the readers say what is wrong with a file, and where."""

from mulacc.errors import InvalidValue


class MalformedFile(InvalidValue):
    """The file is cut off, or breaks the syntax of its format."""

    code = "malformed_request"


def at(line: int, column: int, complaint: str) -> str:
    return f"line {line}, column {column}: {complaint}"


def say_which(switch: str) -> str:
    return f"say which with --{switch} or --no-{switch} (over HTTP, ?{switch}=true or false)"


def quoted(text: str) -> str:
    """Enough of a text to recognise it by."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
