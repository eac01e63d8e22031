"""From a study to a fit, and from a rule to an estimate."""
