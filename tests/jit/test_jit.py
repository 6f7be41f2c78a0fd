"""Kernels run whatever state their cache is in."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import medley

PROGRAM = """
import sys
from medley.jit import kernel, on_compile

@kernel
def grow(value):
    return value * 2

@kernel(fastmath=True)
def twice(value):
    return grow(grow(value))

on_compile(lambda: print("compiling", end=" "))
print(twice(eval(sys.argv[1])))
"""


@pytest.fixture
def program(tmp_path):
    path = tmp_path / "program.py"
    path.write_text(PROGRAM)
    return path


def start(program, value, **variables):
    environment = {name: text for name, text in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, program, value]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env={**environment, **variables})


def run(program, value, **variables):
    return start(program, value, **variables).communicate()[0].strip()


def test_a_cache_that_is_cold_then_warm_then_stale_then_damaged(program):
    answers = {"1": "4", "1.5": "6.0"}
    workers = [start(program, value) for value in answers]
    assert [worker.communicate()[0].split() for worker in workers] == [
        ["compiling", n] for n in answers.values()
    ]
    assert [run(program, value) for value in answers] == list(answers.values())

    program.write_text(PROGRAM.replace("value * 2", "value * 10"))
    assert run(program, "1") == "compiling 100"
    for entry in program.parent.glob("__pycache__/*.nbc"):
        os.truncate(entry, entry.stat().st_size // 2)
    assert run(program, "1") == "compiling 100"


def test_no_writable_folder_only_costs_a_compilation(program):
    # A file in a folder's place stops root too.
    blocked = program.parent / "__pycache__"
    blocked.touch()
    assert run(program, "1", HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "compiling 4"


@pytest.mark.parametrize("is_writable", [True, False])
def test_the_notice_says_whether_later_runs_compile_too(tmp_path, is_writable):
    package = Path(medley.__file__).parent
    shutil.copytree(package, tmp_path / "medley", ignore=shutil.ignore_patterns("__pycache__", "*.npz"))
    (blocked := tmp_path / "medley/__pycache__").touch()
    program = tmp_path / "program.py"
    program.write_text("import sys, medley.cli.common as c; sys.stderr = sys.stdout; c.say_compiling()")
    said = run(program, "", HOME=str(blocked), XDG_CACHE_HOME=str(tmp_path if is_writable else blocked))
    assert ("later runs start quickly" in said) == is_writable
    assert ("Each start" in said and "NUMBA_CACHE_DIR" in said and "XDG_CACHE_HOME" in said) != is_writable


FAR_PROGRAM = """
import near
from medley.jit import kernel, on_compile
from near import TABLE, grow

@kernel
def total(value):
    return grow(value) + near.OFFSET + TABLE[0]

on_compile(lambda: print("compiling", end=" "))
print(total(1))
"""
NEAR = """
import numpy as np
from far import BASE
from medley.jit import kernel

FACTOR, OFFSET, TABLE = BASE + 1, 100, np.array([1000])

@kernel
def grow(value):
    return value * FACTOR
"""


def test_a_change_in_any_file_that_a_kernel_uses_compiles_it_again(program):
    program.write_text(FAR_PROGRAM)
    near, far = program.with_name("near.py"), program.with_name("far.py")
    near.write_text(NEAR)
    far.write_text("BASE = 1\nUNUSED = 0")

    def after(file, old, new):
        file.write_text(file.read_text().replace(old, new))
        return run(program, "", PYTHONDONTWRITEBYTECODE="1")

    assert after(far, "", "") == "compiling 1102"
    assert after(far, "UNUSED = 0", "UNUSED = 1") == "1102"
    assert after(far, "BASE = 1", "BASE = 2") == "compiling 1103"
    assert after(near, "value * FACTOR", "value + FACTOR") == "compiling 1104"
    assert after(near, ", 100,", ", 200,") == "compiling 1204"
    assert after(near, "[1000]", "[3000]") == "compiling 3204"
