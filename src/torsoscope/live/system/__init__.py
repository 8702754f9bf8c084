"""What the monitor asks of the operating system."""
