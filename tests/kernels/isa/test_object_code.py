"""What compilers make of the kernels, which needs no processor that runs it."""

import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from mulacc import _kernels

KERNELS = Path(__file__).resolve().parents[3] / "core/kernels"
COMPILERS = [name for name in ("g++", "clang++-16", "clang++") if shutil.which(name)]
TEMPTATION = """
#include "isa/simd.hpp"
namespace simd = mulacc::avx512::simd;
simd::U64 second(simd::U64 x, const mulacc::u64* maps) {
  return simd::apply_bit_matrices(x, simd::U64{} + maps[1]);
}
"""

pytestmark = pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("objdump"), reason="it needs objdump, on x86-64"
)


def output(*command, text=None):
    """Without the sanitizers' runtime, which would slow the tools."""
    environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
    return subprocess.run(
        command, input=text, env=environment, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def assert_no_broadcast_matrix(path, *bounds):
    """Clang 16 and 19 encode the displacement of such an operand wrongly."""
    found = re.findall(r"vgf2p8affine.*", output("objdump", "-d", "--no-show-raw-insn", *bounds, path))
    assert found
    assert [instruction for instruction in found if "{1to" in instruction] == []


@pytest.mark.skipif("avx512" not in _kernels.isa.built(), reason="avx512 is not built")
def test_the_module_broadcasts_no_bit_matrix_within_its_instruction():
    symbols = re.findall(r"(?m)^(\w+) (\w+) [tTW] \S*6avx512", output("nm", "-S", _kernels.__file__))
    places = [(int(start, 16), int(start, 16) + int(size, 16)) for start, size in symbols]
    bounds = f"--start-address={min(places)[0]}", f"--stop-address={max(places)[1]}"
    assert_no_broadcast_matrix(_kernels.__file__, *bounds)


@pytest.mark.parametrize("compiler", COMPILERS)
def test_nor_does_a_compiler_when_it_optimises(compiler, tmp_path):
    flags = re.findall(r"(?<=\s)-m[\w=-]+", (KERNELS / "isa/avx512/set.cmake").read_text())
    flags += ["-std=c++20", "-O3", "-DMULACC_ISA=avx512", f"-I{KERNELS}", f"-I{KERNELS}/isa/avx512"]
    output(compiler, *flags, "-c", "-xc++", "-", "-o", tmp_path / "code.o", text=TEMPTATION)
    assert_no_broadcast_matrix(tmp_path / "code.o")


@pytest.mark.parametrize("compiler", [name for name in COMPILERS if "clang" in name])
def test_the_workspace_compiles_without_clang_s_sanitizers(compiler, tmp_path):
    headers = Path(output(compiler, "-print-resource-dir").strip(), "include")
    (tmp_path / "include").mkdir()
    for header in headers.glob("*.h"):
        (tmp_path / "include" / header.name).symlink_to(header)
    flags = "-std=c++20", f"-I{KERNELS}", f"-resource-dir={tmp_path}"
    output(compiler, *flags, "-c", KERNELS / "engine/workspace.cpp", "-o", tmp_path / "code.o")
    assert "Workspace" in output("nm", tmp_path / "code.o")
