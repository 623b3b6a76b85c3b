"""Where a plan must be feasible: stages, scenarios with their hours, and contingencies."""
