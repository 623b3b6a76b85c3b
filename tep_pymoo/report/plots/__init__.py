"""The plots, for the report and for `tep_pymoo.plots`."""
