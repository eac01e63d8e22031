"""The numbers behind Learn and Simulate: each truth in closed form, beside its estimate."""
