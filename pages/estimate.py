from ui import shell

shell.enter("estimate", "x")
