"""What both ends of a link between monitor and page have to agree on."""
