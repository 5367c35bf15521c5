import subprocess
import sys
from pathlib import Path

import pytest

KERNELS = Path(__file__).resolve().parents[2] / "core/kernels"


def check(folder):
    command = [sys.executable, "-S", KERNELS / "check_includes.py", folder]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_kernels_keep_the_rules():
    result = check(KERNELS)
    assert (result.returncode, result.stderr) == (0, "")


def test_each_violation_is_reported(tmp_path):
    faults = {
        '#include "rings/word.hpp"': "leaves/ may not include rings/word.hpp, which is in a later layer",
        '#include "../rings/word.hpp"': "../rings/word.hpp must be named by its path from core/kernels",
        '#include "isa/wide/shape.hpp"': "isa/wide/shape.hpp is private to isa/",
        "#include <immintrin.h>": "immintrin.h belongs in isa/",
        "#ifdef __AVX2__": "__AVX2__ belongs in isa/",
        "x = _mm256_mul_epu32(x, y);": "_mm256_mul_epu32 belongs in isa/",
        "__m512i x;": "__m512i belongs in isa/",
        "x = vmull_u32(x, y);": "vmull_u32 belongs in isa/",
        'asm("" : "+x"(sum));': "asm belongs in isa/",
        "wide::multiply(x);": "wide belongs in isa/",
    }
    allowed = ['#include "engine/view.hpp"', '#include "isa/simd.hpp"', "f(x);  // as _mm_add_epi8 does"]
    files = {
        "isa/wide/set.cmake": "",
        "isa/wide/primitives.hpp": "#include <immintrin.h>\n__m512i x;",
        "leaves/leaf.cpp": "\n".join([*faults, *allowed]),
        "other/file.hpp": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    result = check(tmp_path)
    *in_leaf, stray = result.stderr.splitlines()
    assert result.returncode == 1
    assert in_leaf == [f"leaves/leaf.cpp:{line}: {fault}" for line, fault in enumerate(faults.values(), 1)]
    assert stray.startswith("other/file.hpp:1: is in none of the layers")


@pytest.mark.parametrize("name", ["", "absent"])
def test_a_wrong_folder_does_not_pass(tmp_path, name):
    assert "is not the kernels' folder" in check(tmp_path / name).stderr
