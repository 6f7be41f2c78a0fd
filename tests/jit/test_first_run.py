"""A first search on a processor without AVX2, and the warm runs after it."""

import json
import os
import subprocess
import sys

import pytest

import medley
from medley.threads import usable_cores

SEARCH = """
import json, sys, medley
rows = medley.identify(*sys.argv[1:]).fragments
modules = [module for name, module in sys.modules.items() if name.startswith("medley.")]
kernels = {one for module in modules for one in vars(module).values() if type(one).__name__ == "Kernel"}
from medley.search.compiling import _MODULES
print(json.dumps({
    "rows": [(row.song, row.start, row.end, row.confidence) for row in rows],
    "unforeseen": [one.name for one in kernels if one._run and one.__module__ not in _MODULES],
    "compiled here": COMPILED,
    "used": sum(bool(one._run) for one in kernels),
    "slow imports": sorted({"numba", "scipy"} & set(sys.modules)),
}))
"""
COUNTING = """
from medley.jit import store
COMPILED, write = [], store.write
store.write = lambda name, code: (COMPILED.append(name), write(name, code))
"""


def test_a_first_search_shares_its_compiling_and_the_next_does_none(
    demo, demo_index, demo_timeline, tmp_path
):
    variables = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    variables.pop("NUMBA_CPU_FEATURES", None)
    command = [sys.executable, "-c", COUNTING + SEARCH, demo.mix, demo_index]
    first, second = (json.loads(subprocess.check_output(command, env=variables)) for _ in range(2))
    assert first["unforeseen"] == [] and first["compiled here"]
    assert (len(first["compiled here"]) < first["used"]) == (usable_cores() > 1)
    assert second["compiled here"] == second["slow imports"] == []
    assert first["rows"] == second["rows"]
    assert [song for song, *_ in second["rows"]] == [row.song for row in demo_timeline.fragments]
    for (_, *numbers), row in zip(second["rows"], demo_timeline.fragments, strict=True):
        assert numbers == pytest.approx([row.start, row.end, row.confidence], abs=0.21)


def test_a_warm_run_of_indexing_and_structure_does_not_import_the_compiler(demo):
    song = str(sorted(demo.songs.iterdir())[0])
    script = (
        "import sys, medley; from medley.features import extract, stored; "
        "stored.to_arrays(extract(sys.argv[1])); medley.structure.chords(sys.argv[1]); "
        "print('numba' in sys.modules)"
    )
    medley.structure.chords(song)
    runs = [subprocess.check_output([sys.executable, "-c", script, song], text=True) for _ in range(2)]
    assert runs[1].strip() == "False"
