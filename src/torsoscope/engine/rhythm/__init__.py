"""Rhythm per window."""

from torsoscope.engine.rhythm.classifier import RhythmClassifier

__all__ = ["RhythmClassifier"]
