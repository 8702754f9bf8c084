"""The Dash page. It subscribes to the monitor and knows only its messages."""
