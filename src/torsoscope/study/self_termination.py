"""Whether VF that changes more takes longer to stop by itself (Meo, VF)."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from torsoscope.core.arrays import Floats
from torsoscope.core.marker import Marker
from torsoscope.study.episodes import StudyEpisode
from torsoscope.study.statistics.agreement import MIN_PAIRS
from torsoscope.study.statistics.comparisons import MIN_SUBJECTS, varies
from torsoscope.study.statistics.permutation import pearson, spearman


class Correlation(Struct, frozen=True, kw_only=True):
    marker: str
    n_subjects: int
    pearson_r: float | None = None
    pearson_p: float | None = None
    spearman_rho: float | None = None
    spearman_p: float | None = None
    remark: str = ""


@dataclass(frozen=True)
class FoldChanges:
    """Each subject's means over its self-terminated episodes."""

    marker: Marker
    length_s: Floats
    # "VF end" over "VF start".
    fold: Floats

    def correlation(self) -> Correlation:
        x, y, column = self.length_s, self.fold, self.marker.column
        if len(x) < MIN_PAIRS or not (varies(x) and varies(y)):
            remark = f"not computed: it needs {MIN_PAIRS} subjects that differ"
            return Correlation(marker=column, n_subjects=len(x), remark=remark)
        enough = len(x) >= MIN_SUBJECTS
        (r, pearson_p), (rho, spearman_p) = pearson(x, y), spearman(x, y)
        return Correlation(
            marker=column,
            n_subjects=len(x),
            pearson_r=r,
            pearson_p=pearson_p if enough else None,
            spearman_rho=rho,
            spearman_p=spearman_p if enough else None,
            remark="" if enough else f"no p-values: they need {MIN_SUBJECTS} subjects",
        )


def fold_changes(episodes: list[StudyEpisode], markers: list[Marker]) -> list[FoldChanges]:
    found = []
    for marker in markers:
        subjects: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        for episode in episodes:
            start, end = (episode.value(portion, marker.column) for portion in ("start", "end"))
            if episode.termination == "self-terminated" and start and end is not None:
                length_s = episode.row["end_s"] - episode.row["onset_s"]
                subjects[episode.member.subject].append((length_s, end / start))
        if subjects:
            means = np.array([np.mean(pairs, axis=0) for pairs in subjects.values()])
            found.append(FoldChanges(marker, means[:, 0], means[:, 1]))
    return found
