"""Planning as a covering problem, whose rows are the cuts of the OPFs solved so far. Cuts propose, and OPFs decide."""
