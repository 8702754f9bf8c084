"""Which channels are analysed, and how they combine."""
