"""The studies that ship with the package, and the reader of the paper's own data."""
