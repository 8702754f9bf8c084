"""What a live run keeps on disk."""
