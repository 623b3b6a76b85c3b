"""Pictures of a plan and of a search, as matplotlib figures that belong to the caller."""

from tep_pymoo.report.plots.convergence import plot_convergence
from tep_pymoo.report.plots.network import plot_network
from tep_pymoo.report.plots.voltages import plot_voltages

__all__ = ["plot_convergence", "plot_network", "plot_voltages"]
