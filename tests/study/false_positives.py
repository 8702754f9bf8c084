"""How often each test of `study` finds an effect that is not there, in simulated cohorts.

`python -m tests.study.false_positives [DRAWS]` prints every case. Fitting a mixed model takes a
tenth of a second, so the cases "within phases" skip it: its p-value can only raise theirs.
"""

import sys
from collections import defaultdict

import numpy as np

from tests.report.folders import attempts
from torsoscope.markers.catalogue import all_markers
from torsoscope.study.phases import State
from torsoscope.study.self_termination import FoldChanges
from torsoscope.study.statistics.agreement import Pairing, agreement
from torsoscope.study.statistics.comparisons import counts_verdict, paired, unpaired
from torsoscope.study.statistics.within_phases import any_of, within_slopes
from torsoscope.study.vulnerability_models import PREDICTORS, model_vulnerability

SUBJECTS = (5, 6, 8, 12)
WINDOWS = ("random phases", "rising", "own response", "mostly zero")
MARKERS = ("unrelated", "differs by phase", "own response", "minutes")
SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.lognormal(size=n),
    "outliers": lambda rng, n: rng.standard_t(2, n),
}
ANY = all_markers()[0]


def cohort(rng, n_hearts, n_phases, window, marker, missing=0.0, slope=0.0):
    """Windows, three markers, hearts and phases. Only `slope` ties a marker to the window."""
    hearts, phases = np.divmod(np.arange(n_hearts * n_phases), n_phases)
    n, dose = len(hearts), phases / (n_phases - 1)

    def each_heart(mean, sd):
        return rng.normal(mean, sd, n_hearts)[hearts]

    def one_marker():
        if marker == "minutes":
            return each_heart(10, 3) + phases * each_heart(30, 6) + rng.normal(0, 2, n)
        if marker == "own response":
            return each_heart(80, 8) + dose * each_heart(40, 15) + rng.normal(0, 2 + 6 * dose)
        by_phase = rng.normal(0, 20, n_phases)[phases] if marker != "unrelated" else 0
        return each_heart(80, 8) + by_phase + rng.normal(0, 4, n)

    markers = np.column_stack([one_marker() for _ in PREDICTORS])
    windows = each_heart(60, 15) + rng.normal(0, 10, n) + slope * markers[:, 0]
    if window == "random phases":
        windows += rng.normal(0, 30, n_phases)[phases]
    elif window == "rising":
        windows += 80 * dose
    elif window == "own response":
        windows += dose * each_heart(80, 40)
    else:
        windows = np.maximum(np.round(windows - 90 + dose * each_heart(90, 60), -1), 0)
    kept = (rng.random(n) >= missing) | (phases == hearts % n_phases)
    return windows[kept], markers[kept], hearts[kept], phases[kept]


def within_phases(rng, *design, **options):
    windows, markers, hearts, phases = cohort(rng, *design, **options)
    alone, together = (within_slopes(windows, markers[:, :k], hearts, phases) for k in (1, 3))
    return {
        "slope alone": alone and alone[0].p,
        "slope together": together and together[0].p,
        "likelihood ratio": together and any_of(together[1:]),
    }


def models_of(windows, markers, hearts, phases):
    states = []
    for window, values, heart, phase in zip(windows, markers, hearts, phases):
        scan = {190: "no_capture", 200: "capture", 210: "capture"}
        scan |= {220: "vf", 220 + window - 10: "vf"} if window >= 10 else {}
        medians = dict(zip(PREDICTORS, values))
        states.append(State(str(heart), "", str(phase), medians=medians, attempts=attempts(scan)))
    return model_vulnerability(states, list(all_markers()))


def whole_model(rng, *design, **options):
    models = models_of(*cohort(rng, *design, **options))
    slope, ratio = next(iter(models.slopes()), None), next(iter(models.ratios()), None)
    return {
        "mixed model": slope and slope.p,
        "mixed model's likelihood ratio": ratio and ratio.p,
        "(the model's own slope)": slope and slope.p_model,
        "(the model's own likelihood ratio)": ratio and ratio.p_model,
    }


def surface_against_invasive(rng, *design):
    invasive, markers, hearts, phases = cohort(rng, *design)
    result = agreement(Pairing(ANY, ANY, markers[:, 0], invasive, hearts, phases))
    return {"correlation within subjects": result.within_p}


def one_value_each(rng, n, shape):
    draw = SHAPES[shape]
    level = draw(rng, n)
    first, second = (dict(enumerate(level + draw(rng, n))) for _ in range(2))
    # Against a larger group that scatters less, which is the rank-sum test's worst case.
    others = dict(enumerate(draw(rng, 12) * (1 if shape == "skewed" else 0.5)))
    stopped = rng.binomial(n, 0.5, 2)
    correlation = FoldChanges(ANY, level, draw(rng, n)).correlation()
    return {
        "paired": paired(first, second).verdict.p,
        "paired by rank": paired(first, second, by_rank=True).verdict.p,
        "unpaired": unpaired(dict(enumerate(level)), others).verdict.p,
        "terminations by group": counts_verdict(np.c_[stopped, n - stopped]).p,
        "Pearson": correlation.pearson_p,
        "Spearman": correlation.spearman_p,
    }


def rates(draws, experiment, *design, **options):
    """By test, the share of draws with p < 0.05."""
    rng, found = np.random.default_rng(0), defaultdict(int)
    for _ in range(draws):
        for test, p in experiment(rng, *design, **options).items():
            found[test] += p is not None and p < 0.05
    return {test: count / draws for test, count in found.items()}


def cases(draws):
    for n in SUBJECTS:
        for shape in SHAPES:
            yield draws, one_value_each, n, shape
        for window, its_marker in zip(WINDOWS, ("differs by phase", "minutes", *MARKERS[2:])):
            # Every combination for the fewest hearts.
            fewest = n == SUBJECTS[0]
            for marker in MARKERS if fewest else [its_marker]:
                yield draws, within_phases, n, 3, window, marker
            if fewest or window == "own response":
                yield draws, within_phases, n, 6, window, "own response", 0.3
                yield draws, surface_against_invasive, n, 2, window, "own response"
    yield draws // 5, whole_model, 6, 3, "random phases", "differs by phase"
    yield draws // 10, whole_model, 6, 3, "rising", "minutes"


def main(draws=600):
    seen = defaultdict(list)
    for count, experiment, *design in cases(draws):
        found = rates(count, experiment, *design)
        print(*design, *(f"| {test} {100 * rate:.1f}" for test, rate in found.items()), flush=True)
        for test, rate in found.items():
            seen[test].append(100 * rate)
    for test, found in seen.items():
        print(
            f"{test}: mean {np.mean(found):.1f} %, worst {max(found):.1f} % of {len(found)} cases"
        )
    for n in SUBJECTS:
        power = rates(draws // 3, within_phases, n, 3, "rising", "differs by phase", slope=2.5)
        print(f"{n} hearts, a true slope as large as the scatter: {power['slope alone']:.0%} found")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
