"""Markers of sock and catheter channels."""
