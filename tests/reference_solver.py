"""Ipopt as an independent reference for the kernel."""

from tep_pymoo.opf.engine import Engine


class IpoptAlone(Engine):
    """It gives Ipopt's first answer as it stands, with no other start and no help from the kernel."""

    def _ipopt_first(self, snapshots, objective):
        return self._by_ipopt(snapshots, objective)


def leave_ipopt_alone(engine):
    """In place, as a problem's evaluator and its run share the engine."""
    engine.__class__ = IpoptAlone
