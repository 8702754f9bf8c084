import subprocess
import sys

SCRIPT = """
import gc, numba, torsoscope as t
from torsoscope.engine.warmup import warm_up
from torsoscope.simulation import simulate

def signatures():
    kernels = (x for x in gc.get_objects() if type(x) is numba.core.registry.CPUDispatcher)
    return {
        (k.py_func.__module__, k.__name__, str(s))
        for k in kernels for s in k.signatures
        if k.py_func.__module__.startswith(("torsoscope.engine", "torsoscope.markers"))
    }

warm_up()
warmed = signatures()
assert warmed
t.analyze(simulate("induction", "rabbit"))
t.analyze(simulate("induction", "tank-sock"), start_s=7, end_s=17)
for settings in ({"t_end": "tangent", "baseline": "median"}, {"raw": True}):
    t.analyze(simulate("sinus", "ecg12", duration_s=12), t.Analysis(t.Settings(**settings)))
print(*sorted(signatures() - warmed))
"""


def test_no_kernel_is_left_to_compile_once_data_flows():
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).strip() == ""
