"""The controls that redraw in the browser while they are dragged."""
