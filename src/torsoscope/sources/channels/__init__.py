"""What each channel is: labels, types, units and montages."""
