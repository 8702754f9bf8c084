"""A cached kernel must not outlive an update of what it was compiled from."""

import subprocess
import sys

CALLER = """
from lab import callee
from torsoscope.core.kernels import kernel

@kernel
def answer():
    return callee.inner()
"""
CALLEE = """
from lab.constants import (
    VALUE,
)
from torsoscope.core.kernels import inlined

@inlined
def inner():
    return VALUE
"""
ASK = "from lab.caller import answer; print(answer(), len(answer.stats.cache_hits))"


def test_a_kernel_is_compiled_again_only_when_something_that_it_imports_has_changed(tmp_path):
    (tmp_path / "lab").mkdir()

    def value_and_cache_hits(**files):
        for name, text in files.items():
            (tmp_path / "lab" / f"{name}.py").write_text(text)
        return subprocess.check_output([sys.executable, "-Bc", ASK], cwd=tmp_path).split()

    first = value_and_cache_hits(__init__="", caller=CALLER, callee=CALLEE, constants="VALUE = 1")
    assert first == [b"1", b"0"]
    assert value_and_cache_hits(unrelated="VALUE = 3") == [b"1", b"1"]
    assert value_and_cache_hits(constants="VALUE = 2") == [b"2", b"0"]
