"""Pacing spikes, the trains that they form, and trigger channels."""
