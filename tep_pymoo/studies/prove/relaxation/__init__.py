"""A mixed-integer linear model that holds every operating point that `opf.check` accepts, and others besides."""
