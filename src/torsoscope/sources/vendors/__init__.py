"""Files of one maker's recording system."""
