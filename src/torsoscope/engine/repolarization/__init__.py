"""What is measured on delineated beats, and how it changes from phase to phase."""
