"""Effects of the treatment itself: the LATE, two-stage least squares, bounds and compliers."""
