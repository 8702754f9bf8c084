"""Signals in text files: CSV and TSV, and the exports of EP-lab systems."""
