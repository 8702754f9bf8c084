"""Lab Streaming Layer: finding streams, reading them through faults, and publishing."""
