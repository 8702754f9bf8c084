"""Prints each benchmark's figures beside its peer's: `python -m tests.benchmarks [NAME ...]`.

The long ones, `page`, `soak` and `corrections`, are run by themselves, as
`python -m tests.benchmarks.NAME`.
"""

import os
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

from torsoscope.core.loopback import loopback_config

USUAL = (
    "analyze", "windows", "delineation", "dtw", "acquisition", "throughput", "start", "latency",
    "file_memory",
)  # fmt: skip


def main():
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder) / "lsl_api.cfg"
        config.write_text(loopback_config(f"benchmarks-{uuid.uuid4().hex}"))
        # One core each, for us and for the peers.
        threads = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        env = os.environ | threads | {"LSLAPICFG": str(config)}
        for name in sys.argv[1:] or USUAL:
            print(f"\n== {name}", flush=True)
            subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], env=env, check=True)


main()
