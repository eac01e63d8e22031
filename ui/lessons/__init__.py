"""The lessons of Learn: their words, their sliders and their live pictures."""
