"""Kernels run whatever state their cache is in."""

import os
import subprocess
import sys

import pytest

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
