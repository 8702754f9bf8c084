"""T-wave markers, one value per beat."""
