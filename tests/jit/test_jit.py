"""Kernels run whatever state their cache is in, and a warm run compiles nothing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import medley
from medley.jit import Out, Vector, kernel

PROGRAM = """
import sys
import numpy as np
from medley.jit import kernel, on_compile
from near import TABLE, grow

@kernel
def total(value: int) -> int:
    return grow(value) + TABLE[0]

on_compile(lambda: print("compiling", end=" "))
print(total(1), "with numba" * ("numba" in sys.modules))
"""
NEAR = """
import numpy as np
from far import BASE

FACTOR, TABLE = BASE + 1, np.array([1000])

def grow(value):
    return value * FACTOR
"""


@pytest.fixture
def program(tmp_path):
    (tmp_path / "near.py").write_text(NEAR)
    (tmp_path / "far.py").write_text("BASE = 1\nUNUSED = 0")
    (path := tmp_path / "program.py").write_text(PROGRAM)
    return path


def start(program, **variables):
    variables = {"NUMBA_CACHE_DIR": str(program.with_name("cache")), **variables}
    command = [sys.executable, program]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env={**os.environ, **variables})


def run(program, **variables):
    return start(program, **variables).communicate()[0].strip()


def test_a_cache_that_is_cold_then_warm_then_damaged(program):
    workers = [start(program) for _ in range(2)]
    assert all("1002" in worker.communicate()[0].split() for worker in workers)
    assert run(program) == "1002"
    [entry] = program.parent.glob("cache/medley/*")
    os.truncate(entry, entry.stat().st_size // 2)
    assert run(program) == "compiling 1002 with numba"


def test_a_change_in_any_file_that_a_kernel_uses_compiles_it_again(program):
    near, far = program.with_name("near.py"), program.with_name("far.py")

    def after(file, old, new):
        file.write_text(file.read_text().replace(old, new))
        return run(program, PYTHONDONTWRITEBYTECODE="1").removesuffix(" with numba")

    assert after(far, "", "") == "compiling 1002"
    assert after(far, "UNUSED = 0", "UNUSED = 1") == "1002"
    assert after(far, "BASE = 1", "BASE = 2") == "compiling 1003"
    assert after(near, "value * FACTOR", "value + FACTOR") == "compiling 1004"
    assert after(near, "[1000]", "[3000]") == "compiling 3004"


def test_a_programs_own_settings_for_numba_do_not_reach_the_kernels(program):
    assert run(program, NUMBA_DISABLE_JIT="1", NUMBA_BOUNDSCHECK="1") == "compiling 1002 with numba"


def test_no_writable_folder_only_costs_a_compilation(program):
    program.with_name("cache").touch()  # a file in a folder's place stops root too
    assert run(program) == "compiling 1002 with numba"


@pytest.mark.parametrize("is_writable", [True, False])
def test_the_notice_says_whether_later_runs_compile_too(tmp_path, is_writable):
    package = Path(medley.__file__).parent
    shutil.copytree(package, tmp_path / "medley", ignore=shutil.ignore_patterns("__pycache__", "*.npz"))
    (blocked := tmp_path / "medley/jit/__pycache__").touch()
    program = tmp_path / "program.py"
    program.write_text("import sys, medley.cli.common as c; sys.stderr = sys.stdout; c.say_compiling()")
    home = {"HOME": str(blocked), "XDG_CACHE_HOME": str(tmp_path if is_writable else blocked)}
    said = run(program, NUMBA_CACHE_DIR="", **home)
    assert ("later runs start quickly" in said) == is_writable
    assert ("Each start" in said and "NUMBA_CACHE_DIR" in said and "XDG_CACHE_HOME" in said) != is_writable


@kernel
def doubled(values: Vector[np.float64], out: Out[Vector[np.float32]]) -> int:
    for at in range(len(values)):
        out[at] = 2 * values[at]
    return len(values)


def test_inputs_are_converted_and_an_output_that_would_be_lost_is_refused():
    assert doubled(np.arange(8, dtype=np.int16)[::-2], out := np.zeros(4, np.float32)) == 4
    assert out.tolist() == [14, 10, 6, 2]
    for wrong in (np.zeros(4), np.zeros(8, np.float32)[::2], np.zeros((4, 1), np.float32)):
        with pytest.raises(TypeError, match="argument 1"):
            doubled(np.zeros(4), wrong)


def test_a_kernel_that_may_raise_is_refused():
    @kernel
    def checked(value: int) -> int:
        if value < 0:
            raise ValueError
        return value

    with pytest.raises(TypeError, match="checked may raise"):
        checked(1)
