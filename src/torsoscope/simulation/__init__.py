"""Simulated recordings with known truth: a heart, a torso and an amplifier."""

from torsoscope.simulation.assembly import simulate
from torsoscope.simulation.recording import Simulation

__all__ = ["Simulation", "simulate"]
