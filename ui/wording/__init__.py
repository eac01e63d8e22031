"""A study's numbers, names and messages, as its reader sees them."""
