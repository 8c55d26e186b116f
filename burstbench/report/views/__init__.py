"""One module for each kind of result, which builds the View of its report."""
