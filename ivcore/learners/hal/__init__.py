"""The zero-order Highly Adaptive Lasso."""
