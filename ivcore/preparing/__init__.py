"""Making new columns from a table's own, by steps that can be saved and repeated."""
