"""glibc's own account of its heaps, in a process with and without our settings."""

import platform
import subprocess
import sys
from xml.etree import ElementTree

import pytest

PROGRAM = """
import ctypes, sys, threading
from torsoscope.core.memory import keep_memory_flat

if sys.argv[1] == "flat":
    keep_memory_flat()
kept = []

def work():
    # glibc takes a large block that was freed as a sign to put the next one in a heap.
    bytearray(20_000_000)
    kept.append(bytearray(10_000_000))

thread = threading.Thread(target=work)
thread.start()
thread.join()
libc = ctypes.CDLL(None)
libc.malloc_info(0, ctypes.c_void_p.in_dll(libc, "stdout"))
"""


def heaps_and_mapped_bytes(mode):
    account = ElementTree.fromstring(subprocess.check_output([sys.executable, "-c", PROGRAM, mode]))
    return len(account.findall("heap")), int(account.find("total[@type='mmap']").get("size"))


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc needs the settings")
def test_threads_share_one_heap_and_large_blocks_stay_out_of_it():
    heaps, mapped = heaps_and_mapped_bytes("plain")
    assert heaps > 1
    assert mapped < 10_000_000
    heaps, mapped = heaps_and_mapped_bytes("flat")
    assert heaps == 1
    assert mapped >= 10_000_000
