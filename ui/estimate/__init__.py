"""The views of the Estimate page."""
