"""What a user's code imports, opens, lists and looks for, outside the installed packages."""
