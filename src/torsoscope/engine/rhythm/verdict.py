"""From each hop's log-odds to steady verdicts. Times are in human seconds."""

# VF begins when the log-odds above a level add up to an area, and ends likewise below one.
LEVEL, BEGIN_AREA_S, END_AREA_S = -0.5, 2.0, 2.0
# VF that has lasted seldom stops by itself: by this age it takes this area to end it.
ESTABLISHED_S, ESTABLISHED_AREA_S = 40.0, 12.0
# Shocks fail, and an overload may have been no shock: for a while, less brings VF back.
RESUME_LEVEL, RESUME_AREA_S, RESUME_WITHIN_S = -1.5, 0.3, 10.0
# No single hop counts for more than this, so a change takes several.
MOST_PER_HOP = 8.0
# The levels follow the background, the mean log-odds before VF, by these shares of its excess over
# the usual. VF has to stand out from a rhythm or noise that resembled it, and has ended when that
# rhythm is back; after clear beats, not until the beats are nearly as clear again.
USUAL_BACKGROUND, CLEAREST_BACKGROUND = -5.0, -9.0
BEGIN_RAISE, END_RAISE = 0.3, 0.35
# In a single lead more rhythms resemble VF, so it has to stand out further.
BEGIN_RAISE_IN_ONE_LEAD = 0.5
BACKGROUND_S = 30.0
# A run of VT begins and ends in the same way, on less evidence.
RUN_LEVEL, RUN_AREA_S = 0.0, 0.5
RUN_END_LEVEL, RUN_END_AREA_S = -1.2, 0.6


class _Evidence:
    """Page's cumulative sum, and for how many hops it has been growing."""

    def __init__(self, hop_s: float) -> None:
        self._hop_s = hop_s
        self.area_s = 0.0
        self.hops = 0

    def reaches(self, needed_s: float, for_change: float) -> bool:
        """Add one hop, which speaks this strongly for a change."""
        self.hops = self.hops + 1 if self.area_s > 0 else 1
        for_change = min(max(for_change, -MOST_PER_HOP), MOST_PER_HOP)
        self.area_s = max(0.0, self.area_s + for_change * self._hop_s)
        return self.area_s >= needed_s


class Verdict:
    """Whether the rhythm is VF."""

    def __init__(self, hop_s: float) -> None:
        self._hop_s = hop_s
        self.vf = False
        self._evidence = _Evidence(hop_s)
        self._age_s = 0.0
        self._resumable_s = 0.0
        self._excess = 0.0
        # Hops that the evidence for the latest change took.
        self.hops_of_evidence = 0

    @property
    def wavering(self) -> bool:
        return self._evidence.area_s > 0

    @property
    def expects_vf(self) -> bool:
        """VF is under way, or was shocked just now and may have survived."""
        return self.vf or self._resumable_s > 0

    def shock(self) -> None:
        """VF must be seen anew."""
        if self.expects_vf:
            self._resumable_s = RESUME_WITHIN_S
        self.vf, self._evidence.area_s = False, 0.0

    def step(self, log_odds: float, *, one_lead: bool = False) -> bool:
        """Return whether the verdict has changed."""
        if self._calls_for_change(log_odds, BEGIN_RAISE_IN_ONE_LEAD if one_lead else BEGIN_RAISE):
            self.hops_of_evidence, self._evidence.area_s = self._evidence.hops, 0.0
            self.vf, self._resumable_s = not self.vf, 0.0
            return True
        if self.vf:
            self._age_s += self._hop_s
        elif self._resumable_s > 0:
            self._resumable_s -= self._hop_s
        else:
            self._age_s = 0.0
            excess = max(log_odds, CLEAREST_BACKGROUND) - USUAL_BACKGROUND
            self._excess += (excess - self._excess) * self._hop_s / BACKGROUND_S
        return False

    def _calls_for_change(self, log_odds: float, begin_raise: float) -> bool:
        raised = begin_raise * max(0.0, self._excess)
        if self.vf:
            # Above the level that begins VF, a steady rhythm would begin and end it by turns.
            level = min(END_RAISE * self._excess, LEVEL + raised)
            established = min(1.0, self._age_s / ESTABLISHED_S)
            needed_s = END_AREA_S + established * (ESTABLISHED_AREA_S - END_AREA_S)
            return self._evidence.reaches(needed_s, level - log_odds)
        if self._resumable_s > 0:
            return self._evidence.reaches(RESUME_AREA_S, log_odds - RESUME_LEVEL - raised)
        return self._evidence.reaches(BEGIN_AREA_S, log_odds - LEVEL - raised)


class RunVerdict:
    """Whether a ventricular run is under way. It must be quick, since a run may last 2 s."""

    def __init__(self, hop_s: float) -> None:
        self._evidence = _Evidence(hop_s)
        self.on = False
        self.hops_of_evidence = 0

    @property
    def stirring(self) -> bool:
        """A run is under way, or may be beginning."""
        return self.on or self._evidence.area_s > 0

    def forget(self) -> None:
        self.on, self._evidence.area_s = False, 0.0

    def step(self, log_odds: float) -> None:
        evidence = self._evidence
        if self.on:
            changed = evidence.reaches(RUN_END_AREA_S, RUN_END_LEVEL - log_odds)
        else:
            changed = evidence.reaches(RUN_AREA_S, log_odds - RUN_LEVEL)
        if changed:
            self.on, self.hops_of_evidence, evidence.area_s = not self.on, evidence.hops, 0.0
