"""From a fit and a target treatment distribution to the closest rule."""
