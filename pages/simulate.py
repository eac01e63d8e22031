from ui import shell

shell.enter("simulate", "x")
