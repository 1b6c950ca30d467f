"""The two systems: their variables, their entropy, and their Riemann solutions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftlverify.solver import Euler, InputError, ShallowWater

AIR, WATER = Euler(1.4), ShallowWater(9.81)
seeded = settings(derandomize=True, max_examples=100, deadline=None, database=None)

sizes = st.integers(-500, 500).map(lambda k: 10 ** (k / 100))
velocities = st.integers(-2000, 2000).map(lambda k: k / 100)
gas = st.tuples(sizes, velocities, sizes | st.just(0.0)) | st.just((0, 0, 0))
water = st.tuples(sizes, velocities) | st.just((0, 0))
jumps = st.tuples(st.sampled_from([1.01, 1.4, 5 / 3, 3, 7]).map(Euler), gas, gas) | st.tuples(
    st.sampled_from([1, 9.81]).map(ShallowWater), water, water
)


@pytest.mark.parametrize(
    ("left", "right", "p", "u", "densities"),
    [
        ((1, 0, 1), (0.125, 0, 0.1), 0.30313018, 0.92745262, (0.42631943, 0.26557371)),
        ((1, 0.75, 1), (0.125, 0, 0.1), 0.46629357, 1.3609055, (0.57986669, 0.33970023)),
        ((0.445, 0.698, 3.528), (0.5, 0, 0.571), 2.4660979, 1.528723, (0.34456847, 1.3040845)),
        ((1, -2, 0.4), (1, 2, 0.4), 0.0018938734, 0, (0.021852118, 0.021852118)),
        ((1, 0, 1000), (1, 0, 0.01), 460.89379, 19.597451, (0.5750623, 5.9992407)),
        (
            (5.99924, 19.5975, 460.894),
            (5.99242, -6.19633, 46.095),
            1691.647,
            8.6897744,
            (14.28235, 31.042602),
        ),
    ],
)
def test_known_middle_states(left, right, p, u, densities):
    waves = AIR.riemann(left, right)
    found = np.array([waves[0].states[1], waves[-1].states[0]])
    eight_digits = pytest.approx(np.array([[rho, u, p] for rho in densities]), rel=5e-8, abs=1e-15)
    assert found == eight_digits


def test_stoker_s_and_ritter_s_dam_breaks():
    fan, bore = WATER.riemann((0.005, 0), (0.001, 0))
    assert (fan.kind, bore.kind) == ("fan", "shock")
    assert bore.states[0] == pytest.approx([0.00253936, 0.12727972], abs=5e-9)
    (fan,) = ShallowWater(4).riemann((1, 0), (0, 0))
    assert fan.speeds == (-2, 4)
    assert fan.inside(np.array([1 / 3])).ravel() == pytest.approx([4 / 9, 4 / 3], rel=1e-15)


def test_streams_without_pressure_collide_part_or_drift():
    left, right = Euler(5 / 3).riemann((1, 1, 0), (1, -1, 0))
    assert right.speeds == pytest.approx((1 / 3, 1 / 3), rel=1e-15)
    assert left.states[1] == pytest.approx([4, 0, 4 / 3], rel=1e-15, abs=0)
    parting = AIR.riemann((1, -1, 0), (1, 2, 0))
    assert [(w.kind, w.speeds[0]) for w in parting] == [("contact", -1), ("contact", 2)]
    assert [(w.kind, w.speeds[0]) for w in AIR.riemann((1, 3, 0), (2, 3, 0))] == [("contact", 3)]


def test_waves_without_strength_are_left_out():
    assert AIR.riemann((1, 2, 3), (1, 2, 3)) == AIR.riemann((0, 1, 0), (0, -1, 0)) == ()
    assert [wave.speeds for wave in AIR.riemann((1.4, 0, 1), (1, 0, 1))] == [(0, 0)]
    for wave in AIR.riemann((1, 0, 1), (0.125, 0, 0.1)):
        assert [alone.kind for alone in AIR.riemann(*wave.states)] == [wave.kind]


def fastest(system, waves):
    w = np.array([state for wave in waves for state in wave.states]).T
    return max(np.abs(w[1]) + system.sound_speed(w))


@seeded
@given(jumps)
def test_waves_join_up_and_meet_the_jump_and_entropy_conditions(jump):
    system, left, right = jump
    waves = system.riemann(left, right)
    if not waves:
        assert left[0] == right[0]
        return
    speed = fastest(system, waves)
    assert np.diff([s for wave in waves for s in wave.speeds]).min() >= -1e-13 * speed
    chain = [left, *(state for wave in waves for state in wave.states), right]
    for before, after in zip(chain[::2], chain[1::2], strict=True):
        assert before[::2] == pytest.approx(after[::2], rel=1e-11, abs=0)
        assert before[1] == pytest.approx(after[1], abs=1e-13 * speed)
    for wave in waves:
        w, s = np.transpose(wave.states), wave.speeds[0]
        if wave.kind == "fan":
            ends = wave.inside(np.array([0.0, 1.0]))
            own = ends[1] + (1 if wave.family else -1) * system.sound_speed(ends)
            assert own[ends[0] > 1e-250] == pytest.approx(
                np.array(wave.speeds)[ends[0] > 1e-250], abs=1e-13 * speed
            )
            assert ends[0] == pytest.approx(w[0], abs=1e-13 * w[0].max())
            continue
        q, f = system.conserved(w), np.array(system.flux_terms(*w))
        scale = (np.abs(f) + speed * np.abs(q)).max(axis=1)
        assert (np.abs(np.diff(f - s * q)).ravel() <= 1e-13 * scale).all()
        if wave.kind == "shock":  # Lax: characteristics run into it
            own = w[1] + (1 if wave.family else -1) * system.sound_speed(w)
            assert own[0] > s > own[1]


def outline(system, left, right):
    """For each wave and each of its edges: the speed, and the state."""
    rows = [np.c_[wave.speeds, wave.states] for wave in system.riemann(left, right)]
    return np.reshape(rows, (-1, 1 + len(left)))


@seeded
@given(jumps, st.integers(-8, 8), st.sampled_from([0.3, 7.0, 1e6]))
def test_mirror_galilean_and_scale_invariance(jump, drift, k):
    system, left, right = jump
    m, found = len(left), outline(system, left, right)
    speed = np.abs(found[:, [0, 2]]).max(initial=0) + 20

    def assert_same(other):
        assert other[:, [0, 2]] == pytest.approx(found[:, [0, 2]], abs=1e-12 * speed)
        for column in range(1, m + 1, 2):
            size = found[:, column].max(initial=0)
            assert other[:, column] == pytest.approx(found[:, column], abs=1e-11 * size)

    flip = np.array([1, -1, 1])[:m]
    assert_same(outline(system, right * flip, left * flip)[::-1] * np.r_[-1, flip])

    shift = np.array([0, drift, 0])[:m]
    moved = outline(system, left + shift, right + shift)
    moved[:, 0] -= drift
    moved[moved[:, 1] > 0, 2] -= drift
    assert_same(moved)

    units = np.array([k * k, k, k**4])[:m]
    assert_same(outline(system, left * units, right * units) / np.r_[k, units])


@pytest.mark.parametrize(("system", "w"), [(AIR, [1.3, -0.4, 2.0]), (WATER, [1.3, -0.4])])
def test_speeds_and_the_convex_entropy_belong_to_the_flux(system, w):
    def slope(function, h=1e-4):
        steps = h * np.eye(len(w))
        return lambda q: np.array([function(q + e) - function(q - e) for e in steps]).T / (2 * h)

    q = system.conserved(w)
    assert system.primitive(q) == pytest.approx(w, rel=1e-15)
    jacobian, gradient = slope(system.flux)(q), slope(system.entropy)
    assert np.sort(np.linalg.eigvals(jacobian)) == pytest.approx(system.speeds(q), abs=1e-7)
    assert gradient(q) @ jacobian == pytest.approx(slope(system.entropy_flux)(q), abs=1e-6)
    assert np.linalg.eigvalsh(slope(gradient)(q)).min() > 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("system", [AIR, WATER])
def test_vacuum_is_safe_and_a_negative_value_is_not_hidden(system):
    q = np.zeros((len(system.components), 3))
    for function in (system.primitive, system.flux, system.speeds):
        assert function(q).tolist() == q.tolist()
    assert system.entropy(q).tolist() == system.entropy_flux(q).tolist() == [0, 0, 0]
    q[-1], q[0] = -1, -2
    assert (system.primitive(q)[::2] < 0).all()
    assert np.isnan(system.speeds(q * np.nan)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Euler(1), "gamma must be above 1"),
        (lambda: Euler("1.4"), "gamma must be a finite number"),
        (lambda: ShallowWater(0), "gravity must be a positive"),
        (lambda: AIR.riemann((1, 0, -1), (1, 0, 1)), "pressure must be 0 or more, not -1"),
        (lambda: AIR.riemann((0, 0, 1), (1, 0, 1)), "vacuum has no pressure"),
        (lambda: AIR.riemann((1, 0), (1, 0, 1)), r"a state is \(density, velocity, pressure\)"),
        (lambda: WATER.riemann((1e-80, 0), (1, 0)), "choose other units"),
        (lambda: WATER.flux(np.ones((5, 2))), r"the shape \(2, cells\), not \(5, 2\)"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
