"""What the page does to the monitor itself: runs started and stopped, and the rig set up."""
