import pytest

_FIGURES = []


@pytest.fixture
def report(request, benchmark):
    """Puts figures into the benchmark's `extra_info`, and into a list at the end of the run."""

    def add(**figures):
        benchmark.extra_info.update(figures)
        _FIGURES.append((request.node.name, figures))

    return add


def pytest_terminal_summary(terminalreporter):
    if _FIGURES:
        terminalreporter.section("figures")
    for name, figures in _FIGURES:
        shown = (
            f"{key} {value:.5g}" if isinstance(value, float) else f"{key} {value}" for key, value in figures.items()
        )
        terminalreporter.line(f"{name}: {', '.join(shown)}")
