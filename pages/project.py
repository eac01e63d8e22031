from ui import shell

shell.enter("project", "x")
