"""The public interface as a set of lines, so that two versions can be compared.

released/interface.txt is what `python -m tests.compatibility.interface CHECKOUT` prints with b14404c on
PYTHONPATH.
"""

import importlib
import inspect
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.serving import running

MODULES = ["mulacc", "mulacc.errors", "mulacc_service.client"]
# What those export, but the guide does not show.
UNSHOWN = {"Buffer", "check_state", "of", "operate", "ranges"}


def interface(http, checkout):
    """`http` talks to a server of the version that is imported, and `checkout` has its Makefile."""
    return {*_names(), *_flags(), *_targets(checkout), *_routes(http.get("/openapi.json").json())}


def command(*arguments, **options):
    line = [sys.executable, "-m", "mulacc_service", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, **options)


def _names():
    for path in MODULES:
        module = importlib.import_module(path)
        own = [name for name, value in vars(module).items() if getattr(value, "__module__", "") == path]
        for name in {*getattr(module, "__all__", own)} - UNSHOWN:
            value = getattr(module, name)
            yield f"python {path}.{name}"
            if isinstance(value, type) and issubclass(value, Exception):
                yield from (f"python {path}.{name} is {base.__name__}" for base in value.__mro__[1:-3])
            if name in ("Client", "Job", "View"):
                yield from (f"python {path}.{name}.{key}" for key in {*dir(value)} - UNSHOWN if key[0] != "_")
            if inspect.isfunction(value):
                for place, parameter in enumerate(inspect.signature(value).parameters.values()):
                    if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                        yield f"python {path}.{name} argument {place} is {parameter.name}"


def _flags():
    from typer.main import get_command

    from mulacc_service.cli import app

    group = get_command(app)
    for name, each in {"mulacc": group, **group.commands}.items():
        for parameter in each.params:
            flags = [*parameter.opts, *parameter.secondary_opts]
            yield from (f"flag {name} {flag}" for flag in flags if flag.startswith("-"))


def _targets(checkout):
    text = (checkout / "Makefile").read_text()
    text += "".join(
        (checkout / name).read_text() for name in re.findall(r"^include (\S+)", text, re.MULTILINE)
    )
    return [f"make {name}" for name in re.findall(r"^([a-z-]+):", text, re.MULTILINE)]


def _routes(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route = f"{method.upper()} {path}"
            yield f"{route} is {operation['operationId']}"
            for parameter in operation.get("parameters", ()):
                place = f"{route} {parameter['in']} {parameter['name']}"
                yield place
                yield from _keys(document, parameter["schema"], place)
            for status, body in {"takes": operation.get("requestBody", {}), **operation["responses"]}.items():
                if status[0] in "45":
                    yield f"{route} {status}"
                    codes = set(re.findall(r"`([a-z_]+)`", body["description"])) - {
                        "code",
                        "detail",
                        "pointer",
                    }
                    yield from (f"error {status} {code}" for code in codes)
                    continue
                yield from [f"{route} {status}"] if body else []
                for media, content in body.get("content", {}).items():
                    yield f"{route} {status} {media}"
                    yield from _keys(document, content["schema"], f"{route} {status} ")


def _keys(document, schema, place, within=()):
    """Each key and each named value, by its place: the names of schemas are free to change."""
    if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in within:
        yield from _keys(document, document["components"]["schemas"][name], place, (*within, name))
    yield from (f"{place} = {value}" for value in schema.get("enum", ()))
    for key, part in schema.get("properties", {}).items():
        yield f"{place}.{key}"
        yield from _keys(document, part, f"{place}.{key}", within)
    for part in (*schema.get("anyOf", ()), *schema.get("allOf", ()), *filter(None, [schema.get("items")])):
        yield from _keys(document, part, place, within)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, running(Path(scratch) / "data") as server:
        print(*sorted(interface(server.http, Path(sys.argv[1]))), sep="\n")
