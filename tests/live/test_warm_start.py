"""A start skips the compiler only if the cache is that of today's sources."""

import re
from pathlib import Path

import torsoscope
from tests.live.harness import fill_cache
from torsoscope.engine import warmup


def test_a_warm_up_vouches_for_its_own_sources_and_no_others(monkeypatch):
    fill_cache()
    assert warmup.is_compiled()
    monkeypatch.setattr(warmup, "_PACKAGES_WITH_KERNELS", ("core",))
    assert not warmup.is_compiled()


def test_no_kernel_lies_where_a_change_to_it_would_go_unnoticed():
    root = Path(torsoscope.__file__).parent
    packages = {
        file.relative_to(root).parts[0]
        for file in root.rglob("*.py")
        if re.search(r"^\s*@(kernel|lean_kernel|inlined)\b", file.read_text("utf-8"), re.MULTILINE)
    }
    assert packages == set(warmup._PACKAGES_WITH_KERNELS)
