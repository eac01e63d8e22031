"""Choosing between rules, and the bridge to classical IV."""
