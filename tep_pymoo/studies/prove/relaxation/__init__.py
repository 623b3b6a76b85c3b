"""A mixed-integer linear model that contains every operating point that `opf.check` accepts, and others besides."""
