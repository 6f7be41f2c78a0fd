"""Run the `medley` command as a user would, and measure the whole process."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

MEDLEY = [sys.executable, "-c", "from medley.cli import main; main()"]


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    megabytes: float


def run_medley(*arguments: object, rounds: int = 1) -> Cost:
    """Return the quickest of `rounds` runs."""
    costs = []
    # An installed package has its bytecode.
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    for _ in range(rounds):
        began = time.perf_counter()
        process = subprocess.Popen([*MEDLEY, *map(str, arguments)], stdout=subprocess.DEVNULL, env=variables)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"medley {arguments[0]} failed")
        costs.append(
            Cost(time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
        )
    return min(costs)
