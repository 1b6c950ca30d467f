"""TOML problem files, named laws, and speed laws from tables and scatters."""

import contextlib
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftlverify.solver import InputError, Velocity, load_problem
from ftlverify.verification.readers.speed_file import fit_decreasing

LAW = 'formula = "0.5 - rho"\nrho_max = 1.0'
DATA = "edges = [-1, 0, 1]\nvalues = [0.8, 0.4]"


def toml(velocity=LAW, initial=DATA, top="final_time = 0.5"):
    return f"{top}\n[velocity]\n{velocity}\n[initial]\n{initial}\n"


@pytest.fixture
def load(tmp_path):
    def run(text, encoding="utf-8", **files):
        for stem, content in files.items():
            (tmp_path / f"{stem}.csv").write_text(content, encoding="utf-8")
        (tmp_path / "road.toml").write_bytes(text.encode(encoding))
        return load_problem(str(tmp_path / "road.toml"))

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_windows_encodings(load, encoding):
    problem = load(toml(top='name = "Straße"\nfinal_time = 2').replace("\n", "\r\n"), encoding)
    assert (problem.name, problem.final_time, problem.velocity(1.0)) == ("Straße", 2, -0.5)
    assert problem.initial.values.tolist() == [0.8, 0.4]
    assert bool(problem.notes) == (encoding == "cp1252")


def test_formula_data_and_default_name(load):
    problem = load(toml(initial='formula = "0.8*cos(pi*x/2)**2"\nsupport = [-1, 1]'))
    assert problem.name == "road"
    assert problem.initial.mass == pytest.approx(0.8, rel=1e-13)


def test_paths_are_relative_to_the_file(load):
    problem = load(toml(initial="file = '.\\data.csv'"), data="x,density\n0,1\n2,0\n")
    assert problem.initial.mass == 1
    assert "2 points" in problem.notes[0]


@pytest.mark.parametrize(
    ("law", "extra", "at_one"),
    [
        ("Greenshields", "", 2.25),
        ("Pipes–Munjal", "exponent = 2", 3 * 15 / 16),
        ("underwood", "rho_critical = 2", 3 * np.exp(-0.5)),
        ("newell_franklin", "wave_speed = 0.5", 3 * (1 - np.exp(-0.5))),
        ("triangular", "wave_speed = 0.5", 1.5),
        ("Richardson Zaki", "exponent = 4.65", 3 * 0.75**4.65),
    ],
)
def test_named_laws(load, law, extra, at_one):
    velocity = load(toml(f'law = "{law}"\nv_max = 3\nrho_max = 4\n{extra}')).velocity
    np.testing.assert_allclose(velocity([0, 1]), [3, at_one], rtol=1e-14)
    assert velocity.rho_max == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (toml(top="final_tiem = 1"), "did you mean 'final_time'"),
        (toml(top="T = 1"), "did you mean 'final_time'"),
        (toml(top=""), "needs final_time"),
        (toml(top='final_time = "1 s"'), "final_time must be a number or a constant formula"),
        (toml(top="final_time = 0,5"), "line 1.*decimal point"),
        (toml(top="final_time = " + "9" * 5000), "not valid TOML"),
        (toml(top="a = " + "[" * 5000), "nested too deeply"),
        (toml(initial=DATA + "\nfinal_time = 1"), "belongs at the top"),
        (toml().replace("[velocity]", "[velocty]"), "did you mean 'velocity'"),
        (toml().replace("rho_max", "rhomax"), r"in \[velocity\]: did you mean 'rho_max'"),
        ('final_time = 1\nvelocity = "1 - rho"\ninitial = 1', "must be a section"),
        (toml(LAW + '\nfile = "v.csv"'), "exactly one of .* has formula and file"),
        (toml(LAW + "\nv_max = 2"), "does not use v_max"),
        (toml('law = "greenshield"'), "did you mean 'greenshields'"),
        (toml('law = "underwood"\nv_max = 1\nrho_max = 1'), "needs rho_critical"),
        (toml('law = "greenshields"\nv_max = -1\nrho_max = 1'), "v_max must be a positive"),
        (toml('law = "pipes-munjal"\nv_max = 1\nrho_max = 1\nexponent = 0.5'), "at least 1"),
        (toml('file = "v.csv"\nfit = true'), 'fit must be "monotone"'),
        (toml('file = "missing.csv"'), "cannot read .*missing.csv"),
        (toml('file = "data\\table.csv"'), "use / between folders"),
        (toml('formula = "9**9**9"\nrho_max = 1'), "too large"),
        (toml("formula = '__import__(\"os\")'\nrho_max = 1"), "unknown function"),
        (toml(initial="edges = [0, 1]\nvalues = [true]"), "each entry of values"),
        (toml(initial="edges = [0, 1]\nvalues = 1"), "must be a list"),
        (toml(initial="edges = [0, 1]\nvalues = [2]"), "above rho_max"),
    ],
    ids=lambda value: value[-30:],
)
def test_mistakes_are_named(load, text, message):
    with pytest.raises(InputError, match=f"road.toml: .*{message}"):
        load(text)


@pytest.mark.parametrize(
    ("key", "rho_max", "note"),
    [("", 2, "v(0) = 3"), ("rho_max = 3", 3, "v(3) = 0"), ("rho_max = 1.5", 1.5, "cut at")],
)
def test_a_table_is_extended_or_cut(load, key, rho_max, note):
    problem = load(toml(f'file = "v.csv"\n{key}'), v="speed,density\n1,2\n2,1\n2,1\n2.5,0.5\n")
    rho = np.linspace(0, rho_max, 13)
    np.testing.assert_allclose(problem.velocity(rho), 3 - rho, rtol=0, atol=1e-14)
    assert problem.velocity.rho_max == rho_max
    assert note in problem.notes[-1]


@pytest.mark.parametrize(
    ("table", "fit", "message"),
    [
        ("rho,v\n0,1\n1,2\n2,0\n", "", 'line 3: the speed rises.*fit = "monotone"'),
        ("rho,v\n0,2\n1,1\n1,0\n", "", "line 4: one density has two speeds"),
        ("rho,v\n0,2\n-1,3\n", "", "line 3: the density -1 is negative"),
        ("rho,v\n1,2\n", "", "one density"),
        ("density,q\n1,2\n2,1\n", "", "cannot tell the columns"),
        ("rho,v\n0,2\n1,1\n1,0\n", 'fit = "monotone"', "three different densities"),
        ("rho,v\n0,1\n1,3\n2,2\n", 'fit = "monotone"', "do not fall"),
    ],
)
def test_bad_speed_files(load, table, fit, message):
    with pytest.raises(InputError, match=f"v.csv.*{message}"):
        load(toml(f'file = "v.csv"\n{fit}'), v=table)


def test_a_scatter_gives_back_its_law(load):
    rng = np.random.default_rng(1)
    rho = 120 * rng.beta(1, 2, 3000)
    speed = 70 * np.exp(-((rho / 50) ** 2)) + rng.normal(0, 5, rho.size)
    rows = "".join(f"{r * v},{v},{r}\n" for r, v in zip(rho, speed, strict=True))
    problem = load(toml('file = "v.csv"\nfit = "Monotone"'), v="Flow,Speed,Density\n" + rows)
    grid = np.linspace(0, 100, 50)
    assert np.abs(problem.velocity(grid) - 70 * np.exp(-((grid / 50) ** 2))).max() < 1.5
    assert problem.velocity.lipschitz == pytest.approx(1.2, rel=0.15)  # 70 √(2/e) / 50
    assert problem.velocity.meets_assumptions
    assert "3000 measurements" in problem.notes[-1]


def test_the_fit_does_not_depend_on_units():
    rng = np.random.default_rng(2)
    rho = rng.uniform(0, 1, 50)
    speed = (1 - rho) ** 2 + rng.normal(0, 0.1, 50)
    scaled = fit_decreasing(1e-4 * rho, 1e5 * speed - 7)[1]
    np.testing.assert_allclose((scaled + 7) / 1e5, fit_decreasing(rho, speed)[1], rtol=0, atol=1e-9)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 200), st.integers(-50, 50)), min_size=3, max_size=30))
def test_any_fit_meets_the_assumptions(rows):
    nodes = None
    with contextlib.suppress(InputError):
        nodes, values = fit_decreasing(*np.array(rows, dtype=float).T)
    assert nodes is None or Velocity.from_table(nodes, values).meets_assumptions


def test_the_solver_does_not_import_pandas():
    code = "import sys, ftlverify.solver; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
