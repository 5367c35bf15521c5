"""Checks that the kernels' includes go one way, and that only isa/ knows of any instruction set.

Usage: python check_includes.py [FOLDER]
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# A file may include from its own layer and those before it.
LAYERS = (
    "isa",
    "engine",
    "arithmetic",
    "leaves",
    "rings",
    "elementwise",
    "sparse",
    "elimination",
    "recursion",
    "domains",
    "products",
    "in_place",
    "remainder",
    "division",
    "verification",
    "bindings",
)
# The headers of isa/ that the other layers may include. The rest belong to the sets.
ISA_INTERFACE = ("isa/carries.hpp", "isa/probe.hpp", "isa/sets.hpp", "isa/simd.hpp", "isa/types.hpp")

INCLUDE = re.compile(r'\s*#\s*include\s*"([^"]*)"')
PROCESSOR_SPECIFIC = re.compile(
    r"""
      \b_mm\d*_\w+ | \b__m(?:mask)?\d+\w*                       # x86 intrinsics and their types
    | \bv[a-z0-9]+q?(?:_\w+)?_[supf](?:8|16|32|64)\b           # NEON's
    | \w*intrin\.h | \barm_\w+\.h | \bcpuid\.h
    | \b__builtin_(?:ia32|cpu|aarch64|neon)_\w+
    | \b(?:__)?asm(?:__)?\b | \btarget(?:_clones)?\s*\(\s*"
    | \b__(?:AVX|SS+E|FMA|BMI|GFNI|V?PCLMUL|POPCNT|LZCNT|ADX|AMX|ARM|x86|amd64|i386|aarch64|riscv)\w*
    """,
    re.VERBOSE,
)


def violations(root: Path) -> Iterator[str]:
    """One message for each broken rule, beginning with its file and line."""
    sets = [re.escape(path.parent.name) for path in root.glob("isa/*/set.cmake")]
    set_name = re.compile(rf"\b(?:{'|'.join(sets)})\b" if sets else "(?!)")
    for path in sorted(root.rglob("*.[ch]pp")):
        name = path.relative_to(root)
        layer = name.parts[0]
        if layer not in LAYERS:
            yield f"{name}:1: is in none of the layers {', '.join(LAYERS)}"
            continue
        for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
            code = line.partition("//")[0]
            if (include := INCLUDE.match(code)) and (fault := include_fault(layer, include[1])):
                yield f"{name}:{number}: {fault}"
            elif layer != "isa" and (found := PROCESSOR_SPECIFIC.search(code) or set_name.search(code)):
                yield f"{name}:{number}: {found[0]} belongs in isa/"


def include_fault(layer: str, header: str) -> str | None:
    target, slash, _ = header.partition("/")
    if layer == "isa" and not slash:
        return None  # a header of the set that is being compiled
    if target not in LAYERS or ".." in header:
        return f"{header} must be named by its path from core/kernels"
    if LAYERS.index(target) > LAYERS.index(layer):
        return f"{layer}/ may not include {header}, which is in a later layer"
    if target == "isa" and layer != "isa" and header not in ISA_INTERFACE:
        return f"{header} is private to isa/"
    return None


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    if not (folder / "isa").is_dir():
        sys.exit(f"{folder} is not the kernels' folder: it has no isa/")
    sys.exit("\n".join(violations(folder)) or 0)
