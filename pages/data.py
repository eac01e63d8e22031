from ui import shell

shell.enter("data", "x")
