"""From each hop's log-odds of VF to a steady verdict. Times are in human seconds."""

# VF begins when the log-odds above a level add up to an area: a small one if they are clear, a
# large one if they are doubtful but stay so, as in a fast VT that is breaking up.
BEGIN_LEVEL, BEGIN_AREA_S = 0.0, 2.0
LASTING_LEVEL, LASTING_AREA_S = -1.0, 12.0
# It ends likewise below a third level. Between the levels the verdict stands.
END_LEVEL, END_AREA_S = -1.5, 3.0
# Established VF seldom stops by itself, so by this age it takes twice the area to end it.
ESTABLISHED_S = 20.0
# Shocks fail, and an overload may have been no shock: for a while, less brings VF back.
RESUME_LEVEL, RESUME_AREA_S, RESUME_WITHIN_S = 0.0, 0.3, 3.0
# No single hop counts for more than this, so a change takes several.
MOST_PER_HOP = 8.0
# The levels follow the background, the mean log-odds before VF, by these shares of its excess over
# the usual. VF has to stand out from a rhythm or noise that resembled it, and has ended when that
# rhythm is back; after clear beats, not until the beats are nearly as clear again. The quick
# beginning is never made easier.
USUAL_BACKGROUND, CLEAREST_BACKGROUND = -5.0, -9.0
BEGIN_RAISE, LASTING_RAISE, END_RAISE = 0.15, 0.5, 0.5
BACKGROUND_S = 60.0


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
    def __init__(self, hop_s: float) -> None:
        self._hop_s = hop_s
        self.vf = False
        self._clear, self._lasting = _Evidence(hop_s), _Evidence(hop_s)
        self._age_s = 0.0
        self._resumable_s = 0.0
        self._excess = 0.0
        # Hops that the evidence for the latest change took.
        self.hops_of_evidence = 0

    @property
    def wavering(self) -> bool:
        return self._clear.area_s > 0

    def shock(self) -> None:
        """VF must be seen anew."""
        if self.vf or self._resumable_s > 0:
            self._resumable_s = RESUME_WITHIN_S
        self._become(vf=False)

    def step(self, log_odds: float) -> bool:
        """Return whether the verdict has changed."""
        if convincing := self._weigh(log_odds):
            self.hops_of_evidence, self._resumable_s = convincing.hops, 0.0
            self._become(vf=not self.vf)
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

    def _become(self, *, vf: bool) -> None:
        self.vf = vf
        self._clear.area_s = self._lasting.area_s = 0.0

    def _weigh(self, log_odds: float) -> _Evidence | None:
        """Add this hop to the evidence; return that which now calls for a change."""
        clear, lasting = self._clear, self._lasting
        begin_level = BEGIN_LEVEL + BEGIN_RAISE * max(0.0, self._excess)
        if self.vf:
            # Above the level that begins VF, a steady rhythm would begin and end it by turns.
            end_level = min(END_LEVEL + END_RAISE * self._excess, begin_level)
            needed_s = END_AREA_S * (1 + min(1.0, self._age_s / ESTABLISHED_S))
            return clear if clear.reaches(needed_s, end_level - log_odds) else None
        resuming = self._resumable_s > 0
        level, needed_s = (RESUME_LEVEL, RESUME_AREA_S) if resuming else (begin_level, BEGIN_AREA_S)
        if clear.reaches(needed_s, log_odds - level):
            return clear
        lasting_level = LASTING_LEVEL + LASTING_RAISE * self._excess
        return lasting if lasting.reaches(LASTING_AREA_S, log_odds - lasting_level) else None
