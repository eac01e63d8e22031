"""From results to figures, sentences and files."""
