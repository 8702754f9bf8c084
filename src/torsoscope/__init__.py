"""Torsoscope: VF complexity and T-wave markers, live or from files. For research only."""

__version__ = "0.1.0"
