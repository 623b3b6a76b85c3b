"""The expected values follow MATLAB's documented rules."""

import numpy as np
import pytest

from tep_pymoo.errors import InputError
from tep_pymoo.io.matpower import scanner
from tep_pymoo.io.matpower.statements import interpret

INF = np.inf


def value_of(code):
    value = interpret(code, "f.m").fields["x"]
    return value.tolist() if isinstance(value, np.ndarray) else value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[50/4, 1*10^-2*0, 12/sqrt(4)]", [[12.5, 0, 6]]),
        ("[1 -2, 1 - 2, 1-2, 1- 2, 1 + +2]", [[1, -2, -1, -1, -1, 3]]),
        ("[2 (3) (1 -2)]", [[2, 3, -1]]),
        ("[-2^2, 2^3^2, 2^-1*4, 8/4/2, 1+2*3, ~0+1]", [[-4, 64, 2, 1, 7, 2]]),
        ("[1. .5 1e2 1.5D1 1.e1 +3]", [[1, 0.5, 100, 15, 10, 3]]),
        ("[Inf -Inf inf 1/0]", [[INF, -INF, INF, INF]]),
        ("[1, 2,\n 3, 4;;\n\n]", [[1, 2], [3, 4]]),
        ("[1 ... it's ] here\n 2; 3 4 % 5 ]\n% 6 7\n]", [[1, 2], [3, 4]]),
        ("[1\n%{\n2\n%{\n3\n%}\n4\n%}\n5]", [[1], [5]]),
        ("[1\n%{ not a block\n2]", [[1], [2]]),
        ("[1 2; 3 4]'", [[1, 3], [2, 4]]),
        ("[[1; 2] [3; 4]; [] 5 6]", [[1, 3], [2, 4], [5, 6]]),
        ("6./[1 2].^2", [[6, 1.5]]),
        ("[1:3, 7:-2:4, 3:1]", [[1, 2, 3, 7, 5]]),
        ("[round([2.5 -2.5]) max([1 5 2]) min(3, 4) sum([1 2; 3 4])]", [[3, -3, 5, 3, 4, 6]]),
        ("[size(zeros(2, 3)) size(ones(4), 1) length(1:5) isempty([])]", [[2, 3, 4, 5, 1]]),
        ("[1 < 2 | 0 & 0, 1 == 2, find([0 1 1])]", [[1, 0, 2, 3]]),
        ("{'O''Hare 50% ; }' ; \"a \"\"b\"\"\" % 'c'\n '...'}", [["O'Hare 50% ; }"], ['a "b"'], ["..."]]),
        ("{'a' 1; 'b', -2}", [["a", 1], ["b", -2]]),
        ("{'a', 'b'}'", [["a"], ["b"]]),
    ],
)
def test_values(text, expected):
    assert value_of(f"mpc.x = {text};") == expected


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("mpc.x(:, [1 2]) = mpc.x(:, [2, 1]) / 2;", [[1, 0.5], [2, 1.5]]),
        ("mpc.x(end+1, :) = [5 6];", [[1, 2], [3, 4], [5, 6]]),
        ("mpc.x(1, 3) = 9;", [[1, 2, 9], [3, 4, 0]]),
        ("mpc.x(1, :) = [];", [[3, 4]]),
        ("mpc.x = [mpc.x; 5 6];", [[1, 2], [3, 4], [5, 6]]),
        ("mpc.x(mpc.x(:, 1) > 2, 2) = 0;", [[1, 2], [3, 0]]),
        ("mpc.x(2) = mpc.x(3);", [[1, 2], [2, 4]]),
        ("mpc.x = mpc.x(:)';", [[1, 3, 2, 4]]),
        ("y = mpc.x; y(1, 1) = 7; z = mpc.x'; z(1, 1) = 8;", [[1, 2], [3, 4]]),
        ("if 0, mpc.x = unknown(1); elseif [1 0], mpc.x = 1; else mpc.x = 2; end", [[2]]),
        ("if 1\n return\nend\nmpc.x = 0;", [[1, 2], [3, 4]]),
        ("define_constants; mpc.x = [PD RATE_A PMAX ANGMIN PF APF MU_PMAX];", [[3, 6, 9, 12, 14, 21, 22]]),
        ("[~, b, c, d, e] = idx_bus; mpc.x = [b e];", [[2, 1]]),
        ("mpc = struct(); mpc.x = 3;", [[3]]),
    ],
)
def test_statements(code, expected):
    assert value_of(f"mpc.x = [1 2; 3 4];\n{code}") == expected


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("system('echo')", "starts with system is not understood"),
        ("mpc.x = eval('1');", "function eval is not understood"),
        ("mpc = loadcase('case9');", "function loadcase is not understood"),
        ("!echo", "expected a statement"),
        ("for k = 1:2\n mpc.x = k;\nend", "for block is not understood"),
        ("mpc.x = [1 - 2; 3 -4];", "this row has 1 values, and others have 2"),
        ("mpc.x = y;", "y is not a number"),
        ("mpc.x = sqrt(-1);", "not a real number"),
        ("mpc.x = (-8)^0.5;", "not a real number"),
        ("mpc.x = [1 2i];", "found 'i'"),
        ("mpc.x = [1 −2];", "minus sign"),
        ("mpc.x = [1,,2];", "expected a value"),
        ("mpc.x = [1.2.3];", "between values"),
        ("mpc.x = [1 2] * [3; 4];", "between tables"),
        ("mpc.x = [1 2] + [1 2 3];", "1×2 and 1×3"),
        ("mpc.x = mpc.a(2, 1);", "beyond the last"),
        ("mpc.a(0, 1) = 1;", "subscript 0"),
        ("mpc.a(1, 1:2) = [1 2 3];", "do not fit"),
        ("mpc.a.b = 1;", "not a struct"),
        ("mpc.x = [1 2\nmpc.y = [3];", "never closed"),
        ("mpc.x = 'abc;", "quotation mark"),
        ("if 1\nmpc.x = 1;", "never closed"),
        ("%{\nmpc.x = 1;", "never closed"),
        ("function other", "further function"),
        ("mpc.x = " + "(" * 100_000, "nested deeper"),
        ("mpc.x = " + "[" * 100_000, "nested deeper"),
        ("mpc.x = " + "-" * 100_000 + "1", "nested deeper"),
        ("if 1, " * 1000, "nested deeper"),
        ("mpc.x = zeros(1e9);", "limit of 20,000,000 values"),
        ("mpc.x = 1:1e300;", "limit of 20,000,000 values"),
        ("mpc.a(1e6, 1e6) = 1;", "limit of 20,000,000 values"),
        ("a = 1; " + "a = [a a]; " * 60, "computed values"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_not_understood_is_refused_with_its_line(code, cause):
    with pytest.raises(InputError, match=r"f\.m: line 2: .*" + cause):
        interpret(f"mpc.a = 1;\n{code}", "f.m")


def test_the_deepest_nesting_and_a_long_sum_are_read():
    assert value_of("mpc.x = " + "0||1&&0|1&1==1:1+0*abs(" * 32 + "1" + ")" * 32) == [[1]]
    assert value_of("mpc.x = " + "+".join(["1"] * 3000)) == [[3000]]


@pytest.mark.parametrize(("limit", "code"), [("MOST_TOKENS", "1+" * 200 + "1"), ("MOST_ROWS", "[" + "1;" * 200 + "]")])
def test_sizes_are_limited(monkeypatch, limit, code):
    monkeypatch.setattr(scanner, limit, 100)
    with pytest.raises(InputError, match="limit of 100 "):
        value_of(f"mpc.x = {code}")


def test_all_problems_are_reported_without_their_consequences():
    with pytest.raises(InputError) as error:
        interpret("mpc.x = [1 2\n3\n4 y\n5 6];\nz = mpc.x * 2;\nw = z;\nv = f(1);", "f.m")
    assert [line.split(":")[0].strip() for line in str(error.value).split("\n")[1:]] == ["line 2", "line 3", "line 7"]
