"""The tests and models, on plain numbers."""
