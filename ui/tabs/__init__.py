"""Keeping each browser tab's work in the server's memory, and letting go of it."""
