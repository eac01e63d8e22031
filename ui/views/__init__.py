"""One module for each result. A view is a function from a workspace's words to blocks."""
