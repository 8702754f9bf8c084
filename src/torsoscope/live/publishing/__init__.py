"""What a live run says to other programs, and the commands that it takes from them."""
