"""Why a beat or a lead has no T wave, in the words that the tables and the page show."""

ARTEFACT = "artefact"
BAD_LEAD = "bad lead"
CUT_OFF = "T wave cut off by the next beat"
FLAT = "flat T wave"
INCOMPLETE = "beat not recorded whole"
NO_TANGENT = "the tangent misses the baseline"
UNCLEAR = "no distinct T wave"
