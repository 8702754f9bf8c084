"""What is handed out at a fixed pace: window markers and traces."""
