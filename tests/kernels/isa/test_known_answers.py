"""A set that is not proved on hardware is used only once it has passed. AMX is asked for when needed."""

import ast
import os
import platform
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from mulacc import _kernels, machine
from mulacc.planner.known_answers import whole_sets

ROOT = Path(__file__).resolve().parents[3]
SETS = machine.instruction_sets()
WHOLE = machine.base_of(SETS[-1])
NOT_EVERYWHERE = {"byte_planes", "tile_planes"}

PRELUDE = """
import os, resource, signal, threading, warnings
import numpy as np
from tests.kernels.isa.planting import RETURN, TRAP, Code

def load():
    global mulacc, machine
    if "KERNELS" in os.environ:
        import tests.support.other_kernels
    import mulacc
    from mulacc import machine

def product(n=200):
    a, b = np.random.default_rng(0).integers(0, 251, (2, n, n))
    c = np.zeros_like(a)
    metrics = mulacc.matmul_acc(c, a, b, field=251, algorithm="classical")
    assert np.array_equal(c, a @ b % 251)
    return metrics
"""

planted = pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("nm"), reason="it needs nm, on x86-64"
)


def run(script, isa):
    """What it prints, as a value, and its warnings."""
    text = f"{PRELUDE}\nLIBRARY = {_kernels.__file__!r}\n{textwrap.dedent(script)}"
    environment = os.environ | {"MULACC_ISA": isa}
    done = subprocess.run(
        [sys.executable, "-c", text], env=environment, cwd=ROOT, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    return ast.literal_eval(done.stdout), re.findall("RuntimeWarning: (.*)", done.stderr)


def test_every_set_passes(every_isa):
    assert whole_sets.first_fault() is None


@planted
@pytest.mark.skipif(WHOLE == "portable", reason="it gives the answers, and so would spring every trap")
def test_the_checks_enter_all_that_is_built_for_each_set():
    sources = "".join(path.read_text() for path in (ROOT / "core/kernels").rglob("*.[ch]pp"))
    names = set(re.findall(r"(?<!define )(?<!and )MULACC_CHOOSE\((\w+)\)", sources)) - NOT_EVERYWHERE
    assert len(names) > 10
    script = f"""
        load()
        from mulacc.planner.known_answers.whole_sets import first_fault
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        machine.select_isa({WHOLE!r})
        code, missed = Code(LIBRARY), []
        for name in {sorted(names)}:
            if not os.fork():
                code.plant(TRAP, code.entries({WHOLE!r}, name))
                first_fault()
                os._exit(0)
            if os.waitstatus_to_exitcode(os.wait()[1]) != -signal.SIGTRAP:
                missed.append(name)
        print(missed)
    """
    # No product runs the probe of primitives.
    assert run(script, "portable") == (["probe"], [])


@planted
@pytest.mark.skipif("avx512" not in SETS, reason="this processor runs no whole set that is checked")
@pytest.mark.parametrize("name", ["byte_leaves", "mixing_loops", "multiply_patches"])
def test_a_faulty_set_is_never_used(name):
    script = f"""
        code = Code(LIBRARY)
        code.plant(RETURN, code.entries("avx512", {name!r}))
        load()
        print((machine.active_isa(), product(5).plan, mulacc.matmul([[0x57]], [[0x83]], field="aes").item()))
    """
    (isa, plan, value), [warning] = run(script, "")
    assert (isa, value) == (SETS[SETS.index("avx512") - 1], 0xC1) and plan.startswith(isa)
    assert warning.startswith(f"mulacc uses its {isa} kernels, not those for {SETS[-1]}: ")


@planted
@pytest.mark.parametrize("isa", [name for name in SETS if name in ("avxvnni", "cascadelake")])
def test_a_faulty_micro_kernel_gives_way_while_threads_run_and_a_child_is_forked(isa):
    script = f"""
        code = Code(LIBRARY)
        code.plant(RETURN, code.entries({isa!r}, "byte_planes")[2:3])
        load()
        from concurrent.futures import ThreadPoolExecutor
        from mulacc.planner.known_answers import micro_kernels
        before, inside, go = machine.active_isa(), threading.Semaphore(0), threading.Event()
        check = micro_kernels.micro_kernel_fault

        def held():
            inside.release()
            go.wait()
            return check()

        micro_kernels.micro_kernel_fault = held
        with ThreadPoolExecutor(3) as pool:
            products = [pool.submit(product) for _ in range(3)]
            for _ in products:
                inside.acquire()
            if not os.fork():
                micro_kernels.micro_kernel_fault = check
                signal.alarm(60)
                os._exit(not product().plan.startswith("avx2"))
            status = os.wait()[1]
            go.set()
        print((before, status, {{each.result().plan.split()[0] for each in products}}, machine.active_isa()))
    """
    answer, warnings = run(script, isa)
    assert answer == (isa, 0, {"avx2"}, "avx2")
    fault = "its bytes gave a wrong product of matrices over Z/251"
    assert set(warnings) == {f"mulacc uses its avx2 kernels, not those for {isa}: {fault}"}


# Where there is no AMX, its reference stands in, and Linux really refuses the tiles.
AS_AMX = """
    load()
    from mulacc._kernels import isa
    if "amx" not in machine.instruction_sets():
        supports, select = isa.supports, isa.select
        isa.supports = lambda name: name == "amx" or supports(name)
        isa.select = lambda name: select("amx-reference" if name == "amx" else name)
    asked, ask = [], machine.ask_for_tiles
    machine.ask_for_tiles = lambda name: asked.append(name) or {answer}
    machine.select_isa("amx")
    from mulacc.planner.known_answers.whole_sets import choose_trusted_set
    choose_trusted_set()
    mulacc.polymul(range(3000), range(3000), field=65537), mulacc.matmul([[1]], [[1]], field=17)
    early = asked.count("amx")
    first, second = product(), product()
    assert (first.operations, first.memory) == (second.operations, second.memory)
    product(150)
    print((early, asked.count("amx"), machine.active_isa(), first.plan.split()[0]))
"""
with_tiles = pytest.mark.skipif(
    "avx512" not in SETS or not {"amx", "amx-reference"} <= _kernels.isa.built().keys(),
    reason="it needs avx512, and the tiles or their reference",
)


@with_tiles
def test_tiles_are_asked_for_once_when_first_needed():
    script = AS_AMX.format(answer="ask(name)" if "amx" in SETS else None)
    assert run(script, "portable") == ((0, 1, "amx", "amx-tile"), [])


@with_tiles
def test_refused_tiles_give_way():
    script = AS_AMX.format(answer='ask(name) or name == "amx" and "Linux refused"')
    answer, [warning] = run(script, "portable")
    assert answer == (0, 1, "avx512", "avx512-vnni")
    assert warning.startswith("mulacc uses its avx512 kernels, not those for amx: Linux refused")


@pytest.mark.skipif("amx" not in SETS, reason="only AMX's state is larger than such a stack")
def test_a_small_signal_stack_is_still_allowed_after_the_import():
    script = """
        load()
        import ctypes
        memory = ctypes.create_string_buffer(8192)
        stack = (ctypes.c_size_t * 3)(ctypes.addressof(memory), 0, len(memory))
        print(ctypes.CDLL(None).sigaltstack(stack, None))
    """
    assert run(script, "") == (0, [])
