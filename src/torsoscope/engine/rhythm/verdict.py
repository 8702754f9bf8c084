"""From each hop's log-odds of VF to a steady verdict. Times are in human seconds."""

# VF begins when the log-odds above the first level add up to this area, and ends likewise below
# the second. Between the two levels the verdict stands.
BEGIN_LEVEL, BEGIN_AREA_S = 0.0, 2.0
END_LEVEL, END_AREA_S = -1.5, 3.0
# Established VF seldom stops by itself, so by this age it takes twice the area to end it.
ESTABLISHED_S = 20.0
# Shocks fail, and an overload may have been no shock: for a while, less brings VF back.
RESUME_LEVEL, RESUME_AREA_S, RESUME_WITHIN_S = 0.0, 0.3, 3.0
# No single hop counts for more than this, so a change takes several.
MOST_PER_HOP = 8.0
# The levels follow the background, the mean log-odds before VF, by these shares of its excess over
# the usual. VF has to stand out from a rhythm or noise that resembled it; and after clear beats, it
# has not ended until the beats are nearly as clear again. Beginning is never made easier.
USUAL_BACKGROUND, CLEAREST_BACKGROUND = -5.0, -9.0
BEGIN_RAISE, END_RAISE = 0.3, 0.5
BACKGROUND_S = 30.0


class Verdict:
    """Page's cumulative sum, in both directions."""

    def __init__(self, hop_s: float) -> None:
        self._hop_s = hop_s
        self.vf = False
        self._area_s = 0.0
        self._age_s = 0.0
        self._resumable_s = 0.0
        self._excess = 0.0
        # Hops since the evidence for the latest change, made or pending, began.
        self.hops_of_evidence = 0

    @property
    def wavering(self) -> bool:
        return self._area_s > 0

    def shock(self) -> None:
        """VF must be seen anew."""
        if self.vf or self._resumable_s > 0:
            self._resumable_s = RESUME_WITHIN_S
        self.vf, self._area_s = False, 0.0

    def step(self, log_odds: float) -> bool:
        """Return whether the verdict has changed."""
        for_change, needed_s = self._weigh(log_odds)
        self.hops_of_evidence = self.hops_of_evidence + 1 if self.wavering else 1
        for_change = min(max(for_change, -MOST_PER_HOP), MOST_PER_HOP)
        self._area_s = max(0.0, self._area_s + for_change * self._hop_s)
        if self._area_s >= needed_s:
            self.vf, self._area_s, self._resumable_s = not self.vf, 0.0, 0.0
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

    def _weigh(self, log_odds: float) -> tuple[float, float]:
        """How strongly this hop speaks for a change, and the area that a change needs."""
        if self.vf:
            needed_s = END_AREA_S * (1 + min(1.0, self._age_s / ESTABLISHED_S))
            return END_LEVEL + END_RAISE * self._excess - log_odds, needed_s
        if self._resumable_s > 0:
            return log_odds - RESUME_LEVEL, RESUME_AREA_S
        return log_odds - BEGIN_LEVEL - BEGIN_RAISE * max(0.0, self._excess), BEGIN_AREA_S
