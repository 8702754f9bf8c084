"""Markers of VF complexity, one value per window."""
