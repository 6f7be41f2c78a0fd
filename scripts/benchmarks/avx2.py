"""Run a benchmark with every library held to AVX2, on a processor that has more.

python -m scripts.benchmarks.avx2 search CORPUS
"""

import os
import subprocess
import sys

VARIABLES = {
    "NUMBA_CPU_FEATURES": "+avx2,+fma,-avx512f,-avxvnni",
    "OPENBLAS_CORETYPE": "Haswell",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "FAISS_OPT_LEVEL": "AVX2",
    "FAISS_SIMD_LEVEL": "AVX2",
}


def main() -> None:
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    command = [sys.executable, "-m", f"scripts.benchmarks.{sys.argv[1]}", *sys.argv[2:]]
    raise SystemExit(subprocess.call(command, env=os.environ | VARIABLES))


if __name__ == "__main__":
    main()
