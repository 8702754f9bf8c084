"""From each hop's log-odds of VF to a steady verdict. Times are in human seconds."""

# VF begins when the log-odds above the first level add up to this area, and ends likewise below
# the second. Between the two levels the verdict stands.
BEGIN_LEVEL, BEGIN_AREA_S = 1.0, 1.5
END_LEVEL, END_AREA_S = -2.0, 2.5
# No single hop counts for more than this, so a change takes several.
MOST_PER_HOP = 6.0
# A rhythm or noise that has long scored above the clear level raises both levels by these shares
# of its excess: VF has to stand out from what came before.
CLEAR_LEVEL = -5.0
BEGIN_RAISE, END_RAISE = 0.4, 0.7
BACKGROUND_S = 15.0


class Verdict:
    """Page's cumulative sum, in both directions."""

    def __init__(self, hop_s: float) -> None:
        self._hop_s = hop_s
        self.vf = False
        self._area_s = 0.0
        self._excess = 0.0
        # Hops since the evidence for the latest change, made or pending, began.
        self.hops_of_evidence = 0

    @property
    def wavering(self) -> bool:
        return self._area_s > 0

    def reset(self) -> None:
        self.vf, self._area_s = False, 0.0

    def step(self, log_odds: float) -> bool:
        """Return whether the verdict has changed."""
        if self.vf:
            against, needed_s = END_LEVEL + END_RAISE * self._excess - log_odds, END_AREA_S
        else:
            against, needed_s = log_odds - BEGIN_LEVEL - BEGIN_RAISE * self._excess, BEGIN_AREA_S
        self.hops_of_evidence = self.hops_of_evidence + 1 if self.wavering else 1
        against = min(max(against, -MOST_PER_HOP), MOST_PER_HOP)
        self._area_s = max(0.0, self._area_s + against * self._hop_s)
        if self._area_s >= needed_s:
            self.vf, self._area_s = not self.vf, 0.0
            return True
        if not self.vf and not self.wavering:
            excess = max(0.0, log_odds - CLEAR_LEVEL)
            self._excess += (excess - self._excess) * self._hop_s / BACKGROUND_S
        return False
