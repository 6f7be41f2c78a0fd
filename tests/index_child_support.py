"""The body of the processes that the crash tests kill.

They fork from a server that has imported this module and so loaded the kernels: a trial costs only its work.
"""

import resource
import signal
import sys
import tempfile
import unittest.mock
from pathlib import Path

from index_support import POOL_USERS, pool_in_this_process, write_score

from medley.cli import run
from medley.features import extract
from medley.features.stored import to_arrays
from medley.library import batches

with tempfile.TemporaryDirectory() as folder:
    to_arrays(extract(write_score(Path(folder, "first.mid"), 0)))


def run_commands(commands, log, ready, byte_limit, on_limit):
    """Each song gets a commit of its own, so that there are many to be killed in."""
    for name in POOL_USERS:
        unittest.mock.patch(name, pool_in_this_process).start()
    batches.COMMIT_FILES = 1
    sys.stdout = sys.stderr = open(log, "w", buffering=1)  # noqa: SIM115
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if byte_limit:
        signal.signal(signal.SIGXFSZ, on_limit)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (byte_limit, byte_limit))
    ready.close()
    for arguments in commands:
        if status := run(["index", *map(str, arguments)]):
            sys.exit(status)
