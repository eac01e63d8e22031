from ui import shell

shell.enter("compare", "x")
