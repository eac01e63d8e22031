from ui import shell

shell.enter("learn", "x")
