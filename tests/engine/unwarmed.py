"""Prints the kernels that a warm-up misses. It is run as a process, so that none is loaded yet."""

import gc

import numba

import torsoscope as t
from tests.feeding import describe, feed, fibrillation
from torsoscope.engine.warmup import warm_up, warm_up_windows
from torsoscope.simulation import simulate


def kernels():
    found = (x for x in gc.get_objects() if type(x) is numba.core.registry.CPUDispatcher)
    packages = ("torsoscope.core", "torsoscope.engine", "torsoscope.markers")
    return [k for k in found if k.py_func.__module__.startswith(packages)]


def signatures():
    return {(k.py_func.__module__, k.__name__, str(s)) for k in kernels() for s in k.signatures}


def never_warmed():
    """Whatever the input: a kernel that has no code, and is no part of one that has."""
    waiting, reached = [k for k in kernels() if k.signatures], set()
    while waiting:
        if (kernel := waiting.pop()) not in reached:
            reached.add(kernel)
            function = kernel.py_func
            used = (function.__globals__.get(name) for name in function.__code__.co_names)
            waiting += [x for x in used if type(x) is type(kernel)]
    return [(k.py_func.__module__, k.__name__) for k in kernels() if k not in reached]


def main():
    warm_up_windows(lambda _: None)
    warmed = signatures()
    assert warmed
    for rig in ("rabbit", "tank-sock"):
        simulation = simulate("induction", rig)
        t.Engine(simulation.description, beats=False).feed(simulation.samples(9, 13))
    print(*sorted(signatures() - warmed))

    warm_up()
    print(*never_warmed())
    warmed = signatures()
    t.analyze(simulate("induction", "rabbit"))
    t.analyze(simulate("induction", "tank-sock"), start_s=7, end_s=17)
    sinus = simulate("sinus", "ecg12", duration_s=12)
    for settings in ({"baseline": "median"}, {"raw": True}, {"preset": "rat"}):
        t.analyze(sinus, t.Analysis(t.Settings(**settings)))
    # An array of one or two columns may be of another type to numba.
    for n_leads in (1, 2):
        mv = sinus.samples(0, 12)[:, 1 : 1 + n_leads]
        feed(describe(n_leads, 1000), mv, fibrillation(n_leads, 1000, 8))
    print(*sorted(signatures() - warmed))


if __name__ == "__main__":
    main()
