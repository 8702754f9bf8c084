"""A run folder: analysing into it, writing it and reading it back."""
