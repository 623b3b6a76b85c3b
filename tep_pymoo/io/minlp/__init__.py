"""The whole problem as one mixed-integer nonlinear program, for a researcher to change."""
