"""From a table to a study: roles, rows, strata and checks."""
