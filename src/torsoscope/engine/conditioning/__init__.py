"""From raw chunks to clean, referenced signal in the rings, one tick at a time."""

from torsoscope.engine.conditioning.conditioner import Conditioner
from torsoscope.engine.conditioning.quality import LeadQuality

__all__ = ["Conditioner", "LeadQuality"]
