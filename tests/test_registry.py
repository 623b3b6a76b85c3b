import entrypoints
import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize as pymoo_minimize

from tep_pymoo import BackwardSampling, PluginError, TEPProblem, minimize, registry
from tests.packages import command, importable, write_package

FAULTY = """
    import numpy as np
    from pymoo.core.sampling import Sampling
    from tep_pymoo import LPSO, DeterministicSampling

    def function(): ...

    class Needy(Sampling):
        def __init__(self, size): ...

    class Short(Sampling):
        def _do(self, problem, n_samples, **kwargs): return np.zeros((n_samples, 3))

    class Words(Sampling):
        def _do(self, problem, n_samples, **kwargs): return [["one"] * problem.n_var] * n_samples

    class Fractions(DeterministicSampling):
        def plan(self, problem): return problem.xl + 0.5

    class Greedy(DeterministicSampling):
        def plan(self, problem): return problem.xu + 1

    class Raises(DeterministicSampling):
        def plan(self, problem): return 1 / 0

    class Chatty(DeterministicSampling):
        def plan(self, problem):
            print("thinking")
            return problem.xu

    class Crashes(LPSO):
        def _infill(self): raise KeyError("velocity")

    class Deaf(LPSO):
        def _initialize_infill(self):
            self.sampling = type("Own", (DeterministicSampling,), {"plan": lambda self, problem: problem.xu})
            return super()._initialize_infill()
"""
UNLOADABLE = {
    "unimportable": ("broken", "cannot be imported: ModuleNotFoundError.*no_such_module"),
    "exits": ("quitter", "cannot be imported: SystemExit"),
    "absent": ("faulty", "cannot be imported: AttributeError"),
    "function": ("faulty", "wrong type"),
    "needy": ("faulty", "no arguments: TypeError"),
}
MISBEHAVING = {
    "short": ("faulty", r"shape \(1, 3\), not \(1, 15\)"),
    "words": ("faulty", "not a table of numbers"),
    "fractions": ("faulty", "0.5, which is not an integer"),
    "greedy": ("faulty", "outside the bounds"),
    "raises": ("faulty", "ZeroDivisionError"),
}


@pytest.fixture(scope="module", autouse=True)
def plugins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    samplings = [f"{name} = {name.title()}" for name in (*MISBEHAVING, "absent", "needy", "chatty")]
    samplings += ["function = function", "twin = Chatty"]
    write_package(folder, "faulty", FAULTY, samplings, ["crashes = Crashes", "deaf = Deaf", "misfiled = Short"])
    write_package(folder, "broken", "import no_such_module", ["unimportable = Anything"])
    write_package(folder, "quitter", "raise SystemExit(3)", ["exits = Anything"])
    write_package(folder, "rival", "from tep_pymoo import ForwardSampling", ["twin = ForwardSampling"])
    with importable(folder):
        yield


@pytest.mark.parametrize(("name", "fault"), (UNLOADABLE | MISBEHAVING).items())
def test_a_faulty_sampling_is_named_with_its_package_and_the_cause(name, fault):
    package, cause = fault
    with pytest.raises(PluginError, match=f'sampling "{name}" of package {package} .*{cause}'):
        minimize("garver-a1", sampling=name)


@pytest.mark.parametrize(
    ("name", "cause"), [("crashes", "KeyError: 'velocity'"), ("deaf", "never used"), ("misfiled", "wrong type")]
)
def test_a_faulty_algorithm_is_named_with_its_package_and_the_cause(name, cause):
    with pytest.raises(PluginError, match=f'algorithm "{name}" of package faulty .*{cause}'):
        minimize("garver-a1", name, ("n_gen", 2), sampling="percentage")


def test_list_marks_what_is_faulty_and_shows_the_rest(capsys):
    status, listing, errors = command(capsys, "list")
    assert status == 0
    assert {one["name"] for one in listing["samplings"] if one["error"]} == {*UNLOADABLE, "twin"}
    assert {"overload", "chatty"} <= {one["name"] for one in listing["samplings"]}
    assert "no_such_module" in errors


def test_solve_refuses_a_faulty_plugin_and_works_with_another(capsys):
    status, printed, errors = command(capsys, "solve", "garver-a1", "--sampling", "unimportable")
    assert (status, printed) == (2, None)
    assert "package broken" in errors
    status, printed, errors = command(capsys, "solve", "garver-a1", "--sampling", "chatty", "--target", 110)
    assert (status, printed["cost"]) == (0, 110)
    assert "thinking" in errors


def test_compare_records_faulty_plugins_and_goes_on(capsys):
    arguments = ("compare", "garver-a1", "--trials", 2, "--sampling")
    status, printed, errors = command(capsys, *arguments, "unimportable,greedy,overload")
    assert status == 0
    assert [(row["failed"], row["success_percent"]) for row in printed["rows"]] == [(2, 0), (2, 0), (0, 100)]
    assert 'sampling "greedy" of package faulty' in printed["trials"][2]["error"]
    assert errors.count("package broken") == 1
    status, _, errors = command(capsys, *arguments, "greedy")
    assert status == 2
    assert "every trial failed" in errors


def test_two_of_one_name_are_never_chosen_between():
    with pytest.raises(PluginError, match="faulty:twin or rival:twin"):
        minimize("garver-a1", sampling="twin")
    assert type(registry.choose(registry.SAMPLINGS, "rival:twin").instance).__name__ == "ForwardSampling"


def test_an_unknown_name_gets_the_nearest():
    with pytest.raises(PluginError, match="Did you mean overload"):
        minimize("garver-a1", sampling="overlaod")


@pytest.mark.parametrize("kind", [registry.SAMPLINGS, registry.ALGORITHMS], ids=lambda kind: kind.noun)
def test_the_entrypoints_package_finds_the_same_plugins(kind):
    theirs = [(one.name, f"{one.module_name}:{one.object_name}") for one in entrypoints.get_group_all(kind.group)]
    ours = [(plugin.name, plugin.entry_point.value) for plugin in registry.installed(kind)]
    assert sorted(ours) == sorted(theirs)
    assert len(ours) > 6


@pytest.mark.parametrize("algorithm", ["ga", "de", "pso", "lpso", GA(pop_size=12), DE(pop_size=12)])
@pytest.mark.parametrize("sampling", ["backward", "traditional", IntegerRandomSampling()])
def test_an_algorithm_starts_from_the_chosen_isa(algorithm, sampling):
    seen = []
    result = minimize(
        "garver-a2",
        algorithm,
        ("n_gen", 2),
        sampling=sampling,
        seed=1,
        callback=lambda run: seen.append(run.pop.get("X")),
    )
    assert {tuple(plan) for plan in seen[0]} == {tuple(plan) for plan in result.search.start.plans}
    assert (170 in result.problem.investment(seen[0][:1])) == (sampling == "backward")
    if isinstance(algorithm, str):
        assert np.array_equal(seen[1], np.rint(seen[1]))


@pytest.mark.parametrize("name", ["ga", "de", "pso"])
def test_pymoos_own_minimize_honours_the_isa_too(name):
    algorithm = registry.choose(registry.ALGORITHMS, name).instance
    assert (
        pymoo_minimize(TEPProblem("garver-a2"), algorithm, ("n_gen", 1), sampling=BackwardSampling(), seed=1).F == 170
    )
