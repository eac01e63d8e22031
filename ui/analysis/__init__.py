"""An analysis: the data, the choices made about them, and the file that saves those choices."""
