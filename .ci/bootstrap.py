"""Sets up .venv in the checkout, if need be, and runs something in it. Needs only Python and pip.

python .ci/bootstrap.py demo [options]   or any other torsoscope command
python .ci/bootstrap.py test [pytest options]
python .ci/bootstrap.py compile          the numba kernels, ahead of their first use
python .ci/bootstrap.py lint
python .ci/bootstrap.py benchmark [names]
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / "python")
# Once, or every process that the tests start would compile the same kernels side by side.
COMPILE = [PYTHON, "-c", "from torsoscope.engine.warmup import warm_up; warm_up(print)"]

# Three workers keep two cores busy, as many tests wait on live streams.
PYTEST = [PYTHON, "-m", "pytest", "-n", "3", "--dist", "loadgroup", "--no-loadscope-reorder"]

# For each task: its dependency groups, and its commands. Arguments go to the last command.
TASKS = {
    "compile": ([], [COMPILE]),
    "test": (["test"], [COMPILE, PYTEST]),
    "lint": (
        ["lint"],
        [
            [PYTHON, "-m", "ruff", "check", ".", ".ci"],
            [PYTHON, "-m", "ruff", "format", "--check", ".", ".ci"],
            [str(SCRIPTS / "lint-imports")],
            [PYTHON, "-m", "mypy"],
        ],
    ),
    "benchmark": (["test", "benchmark"], [[PYTHON, "-m", "tests.benchmarks"]]),
}


def set_up(groups: list[str]) -> None:
    """Install the locked versions, unless that was done for these groups and this lock file."""
    inputs = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "uv.lock"))
    stamp = VENV / f"installed-{'-'.join(groups)}-{hashlib.sha256(inputs).hexdigest()[:12]}"
    if stamp.exists():
        return
    print(f"Setting up {VENV} ...", flush=True)
    if not (VENV / "pyvenv.cfg").exists():
        venv.create(VENV, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "uv"], check=True)
    # uv only reads the lock; pip installs, so that the user's own index settings apply.
    export = [PYTHON, "-m", "uv", "export", "--quiet", "--frozen", "--no-hashes"]
    export += [f"--group={group}" for group in groups] + (["--all-extras"] if groups else [])
    locked = VENV / "locked.txt"
    locked.write_bytes(subprocess.check_output(export, cwd=ROOT))
    subprocess.run(
        [*pip, "--no-deps", "--no-compile", "--requirement", str(locked)], check=True, cwd=ROOT
    )
    # pip would compile on one core, and the libraries' own test suites too.
    compile_all = [PYTHON, "-m", "compileall", "-qq", "-j0", "-x", r"[/\\]tests[/\\]"]
    subprocess.run([*compile_all, str(VENV), "src", "dashboards"], cwd=ROOT, check=False)
    stamp.touch()


def run(command: list[str], folder: Path) -> int:
    """Wait for the command to end in its own time: it has recordings to close."""
    child = subprocess.Popen(command, cwd=folder)
    signal.signal(signal.SIGINT, lambda *_: None)  # the terminal sends it to the child too
    signal.signal(signal.SIGTERM, lambda *_: child.terminate())
    return child.wait()


def main(arguments: list[str]) -> int | str:
    if sys.version_info < (3, 11):  # noqa: UP036
        return "Torsoscope needs Python 3.11 or newer."
    if not arguments:
        return __doc__
    task, *rest = arguments
    groups, commands = TASKS.get(task, ([], [[PYTHON, "-m", "torsoscope", task]]))
    try:
        set_up(groups)
    except subprocess.CalledProcessError:
        return f"Setting up failed, as shown above. Check the network, delete {VENV} and try again."
    for command in [*commands[:-1], [*commands[-1], *rest]]:
        if status := run(command, ROOT if task in TASKS else Path.cwd()):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
