"""Episodes of VF, and how organized they are."""
