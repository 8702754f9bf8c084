"""Causal multi-lead QRS detection."""

from torsoscope.engine.beats.detector import BeatDetector

__all__ = ["BeatDetector"]
