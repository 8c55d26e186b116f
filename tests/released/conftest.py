collect_ignore = ["scripts"]  # They run when imported, as users' scripts do.
