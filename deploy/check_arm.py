"""Cross-compile for aarch64, and run the kernels' tests under qemu. Arguments go to pytest.

`--short` instead compiles without optimising, and tests the primitives, the known answers and the planes.
"""

import subprocess
import sys

from toolchains import CHECKOUT, ENVIRONMENT, Python, build_wheel, debian_arm64, program, run

# The sets that each processor must be found to have.
PROCESSORS = {"neoverse-n1": ["portable", "neon", "neon-dot"], "cortex-a72": ["portable", "neon"]}
# The second differs from the first only in what it must never run.
TESTS = {"neoverse-n1": ["tests/kernels"], "cortex-a72": ["tests/kernels", "-k", "not portable"]}
SHORT = {
    "neoverse-n1": [
        "tests/kernels/isa/test_primitives.py",
        "tests/kernels/isa/test_known_answers.py",
        "tests/kernels/leaves",
        "-k",
        "primitives or every_set_passes or (several_blocks and whole)",
    ],
    "cortex-a72": ["tests/kernels/leaves", "-k", "several_blocks and whole and 251"],
}
TOOLS = ["hypothesis", "pytest", "pytest-timeout", "pytest-xdist", "python-flint"]


def main(arguments: list[str]) -> int:
    short = arguments == ["--short"]
    compiler = program("aarch64-linux-gnu-g++")
    system = debian_arm64("python3", "libpython3-dev", "libstdc++6")
    python = Python(system / "usr/bin/python3", "aarch64", system)
    # Debian's pyconfig.h includes one from the architecture's folder.
    settings = {"cmake.define.CMAKE_CXX_FLAGS": f"-idirafter {system}/usr/include"}
    if short:
        settings["cmake.define.CMAKE_CXX_FLAGS_RELEASE"] = "-O0"
    wheel = build_wheel(python, compiler, CHECKOUT / f"build/arm{'-short' * short}", settings)
    launcher = python.launcher("test", wheel, *TOOLS)
    for processor, sets in PROCESSORS.items():
        found = run(
            launcher,
            "-c",
            "from mulacc import machine; print(*machine.instruction_sets())",
            QEMU_CPU=processor,
        )
        print(f"{processor}: {found}", end="", flush=True)
        if found.split() != sets:
            sys.exit(f"expected {sets}")
        tests = SHORT[processor] if short else arguments or ["--numprocesses=2", *TESTS[processor]]
        command = [launcher, "-m", "pytest", "-q", *tests]
        if status := subprocess.run(
            command, cwd=CHECKOUT, env=ENVIRONMENT | {"QEMU_CPU": processor}
        ).returncode:
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
