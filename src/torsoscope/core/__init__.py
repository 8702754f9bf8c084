"""Plain data shared by every layer: streams, settings, montages and results."""
