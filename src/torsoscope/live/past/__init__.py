"""Answers about what is not the present: scrolling back, seeking and corrections."""
