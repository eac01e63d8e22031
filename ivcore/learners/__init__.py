"""Regressions and densities, cross-fitted."""
