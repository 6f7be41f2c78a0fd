"""This processor, as LLVM knows it, and the loading of machine code."""

import os
import platform
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

ENTRY = "medley_kernel"
"""Each object file has this one function."""


class Processor(NamedTuple):
    triple: str
    name: str
    features: str

    def has(self, feature: str) -> bool:
        return f"+{feature}" in self.features.split(",")


@cache
def llvm() -> Any:
    from llvmlite import binding

    with suppress(RuntimeError):  # llvmlite needs this call before version 0.45, and refuses it since
        binding.initialize()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def processor() -> Processor:
    """Return the host, or the processor that numba's variables name in its place."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None and name != "generic":
        with suppress(RuntimeError):  # some systems do not tell
            features = llvm().get_host_cpu_features().flatten()
    return Processor(llvm().get_process_triple(), name or llvm().get_host_cpu_name(), features or "")


def target_machine() -> Any:
    triple, name, features = processor()
    relocation = "static" if platform.machine().lower() in ("x86_64", "amd64") else "default"
    target = llvm().Target.from_triple(triple)
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)


def load(code: bytes) -> tuple[object, int]:
    """Link an object file. Return the owner of its memory, and the address of its function."""
    engine = llvm().create_mcjit_compiler(llvm().parse_assembly(""), target_machine())
    engine.add_object_file(llvm().ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine, engine.get_function_address(ENTRY)
