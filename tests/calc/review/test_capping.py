from decimal import Decimal as D
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from calc.arithmetic import exact
from calc.definitions.weighting import Concentration
from calc.errors import DataError
from calc.review import capping, entropy
from calc.review.entropy import Bounds

normalised, capped, scaled_down, nearest = map(
    exact, (capping.normalised, capping.capped, capping.scaled_down, entropy.nearest)
)
FIVE_35 = Concentration(above="0.05", total="0.35")
FIVE_40 = Concentration(above="0.05", total="0.40", method="entropy")
TINY = 1e-12


def weights_of(sizes):
    return normalised({f"S{place:02}": D(str(size)) for place, size in enumerate(sizes)})


def floats(weights):
    return [float(weight) for _, weight in sorted(weights.items())]


def box(weights, cap="0.1", sets=()):
    return Bounds(dict.fromkeys(weights, D(0)), dict.fromkeys(weights, D(cap)), sets)


def ucits(sizes):
    weights = weights_of(sizes)
    return floats(scaled_down(capped(weights, D("0.15")), weights, FIVE_35, D("0.15")))


def test_capping_one_member_can_push_the_next_over_the_cap():
    # 50 is cut to 40, which lifts 35 to 42; that is cut too, and 10 and 5 share the last 20.
    assert floats(capped(weights_of([50, 35, 10, 5]), D("0.4"))) == pytest.approx(
        [0.4, 0.4, 0.4 / 3, 0.2 / 3]
    )


def test_ten_members_under_a_ten_percent_cap_weigh_the_same():
    assert floats(capped(weights_of(range(1, 11)), D("0.1"))) == [0.1] * 10


def test_cap_that_cannot_be_met_names_the_cap_and_the_count():
    with pytest.raises(DataError, match="cap of 10% cannot be met with 9 members"):
        capped(weights_of(range(1, 10)), D("0.1"))


@given(st.lists(st.integers(1, 10**9), min_size=10, max_size=40))
def test_cap_equals_the_rulebooks_loop_in_exact_fractions(sizes):
    cap, fixed = Fraction(1, 10), set()
    while True:
        free = sum(size for place, size in enumerate(sizes) if place not in fixed)
        expected = [
            cap if n in fixed else (1 - cap * len(fixed)) * size / free for n, size in enumerate(sizes)
        ]
        if not (over := {place for place, weight in enumerate(expected) if weight > cap}):
            break
        fixed |= over
    result = capped(weights_of(sizes), D("0.1")).values()
    assert max(abs(Fraction(a) - b) for a, b in zip(result, expected, strict=True)) < Fraction(1, 10**35)


def test_large_members_within_35_percent_are_left_alone():
    assert ucits([15, 12, 8] + [2.5] * 26) == pytest.approx([0.15, 0.12, 0.08] + [0.025] * 26)


def test_large_members_are_scaled_to_35_percent_and_the_others_share_the_rest():
    assert ucits([14, 14, 12, 10] + [2] * 25) == pytest.approx([0.098, 0.098, 0.084, 0.07] + [0.026] * 25)


def test_no_small_member_is_lifted_past_five_percent():
    # 4 would become 5.2: it stops at 5, and the 23 others share 60.
    assert ucits([14, 14, 12, 10, 4] + [2] * 23)[4:] == pytest.approx([0.05] + [0.6 / 23] * 23)


def test_smallest_large_member_joins_the_others_when_they_cannot_hold_the_rest():
    # Twelve others hold at most 60, not 65.
    expected = [0.35 * 15 / 42, 0.35 * 14 / 42, 0.35 * 13 / 42] + [0.05] * 13
    assert ucits([15, 14, 13, 10] + [4] * 12) == pytest.approx(expected)


def test_five_35_cannot_be_met_with_15_members():
    with pytest.raises(DataError, match="35% on members above 5% cannot be met with 15 members"):
        ucits(range(1, 16))


@given(st.lists(st.integers(1, 1000).map(lambda n: n**3), min_size=16, max_size=60))
def test_ucits_caps_hold_for_any_16_members_or_more(sizes):
    weights = ucits(sizes)
    assert sum(weights) == pytest.approx(1, abs=TINY)
    assert max(weights) <= 0.15
    assert sum(weight for weight in weights if weight > 0.05) <= 0.35 + TINY


def test_16_members_have_one_way_to_meet_5_10_40():
    weights = weights_of(range(16, 0, -1))
    assert floats(nearest(weights, box(weights), FIVE_40)) == pytest.approx([0.1] * 4 + [0.05] * 12)
    weights = weights_of(range(15, 0, -1))
    assert nearest(weights, box(weights), FIVE_40) is None


def test_limited_set_is_scaled_as_one():
    weights = weights_of([30, 10, 40, 20])
    result = nearest(weights, box(weights, 1, [(["S00", "S01"], D("0.2"))]))
    assert floats(result) == pytest.approx([0.15, 0.05, 0.8 * 4 / 6, 0.8 * 2 / 6])


def test_marginal_member_drops_to_five_percent_if_that_is_nearer_than_scaling_all():
    weights = weights_of([9.5] * 4 + [5.2] + [2.84] * 20)
    lift = 95 / 94.8
    expected = [0.095 * lift] * 4 + [0.05] + [0.0284 * lift] * 20
    assert floats(nearest(weights, box(weights), FIVE_40)) == pytest.approx(expected)


def optimum(uncapped, low, high, in_set, large):
    """The same problem for one choice of large members, by scipy's general solvers."""
    high = np.where(large, high, np.minimum(high, 0.05))
    rows, caps, bounds = (
        np.array([in_set, large], float),
        np.array([0.2, 0.4]),
        list(zip(low, high, strict=True)),
    )
    start = None if (low > high).any() else linprog(0 * low, rows, caps, [np.ones(len(low))], [1], bounds).x
    if start is None:
        return None
    constraints = [
        {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
        {"type": "ineq", "fun": lambda w: caps - rows @ w, "jac": lambda w: -rows},
    ]
    return minimize(
        lambda w: (w @ np.log(w / uncapped), np.log(w / uncapped) + 1),
        start,
        jac=True,
        bounds=bounds,
        constraints=constraints,
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    ).fun


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_joint_limits_hold_and_no_general_solver_gets_nearer(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(20, 32))
    weights = weights_of(np.sort(random.lognormal(0, 0.9, count))[::-1].round(6))
    uncapped, in_set = np.array(floats(weights)), random.random(count) < 0.3
    low = np.maximum(np.minimum(uncapped - 0.03, 0.04), 1e-6).round(6)
    high = np.minimum(random.uniform(0.02, 0.4, count), 0.1).round(6)
    low = np.minimum(low, high)
    bounds = Bounds(
        *({name: D(str(value)) for name, value in zip(weights, side, strict=True)} for side in (low, high)),
        [([name for name, inside in zip(weights, in_set, strict=True) if inside], D("0.2"))],
    )
    able = np.flatnonzero(high > 0.05)
    rivals = [optimum(uncapped, low, high, in_set, np.isin(np.arange(count), able[:n])) for n in range(9)]
    rivals = [value for value in rivals if value is not None]
    result = nearest(weights, bounds, FIVE_40)
    if result is None:
        assert not rivals
        return
    found = np.array(floats(result))
    assert found.sum() == pytest.approx(1, abs=TINY)
    assert (low - TINY <= found).all() and (found <= high + TINY).all()
    assert found[in_set].sum() <= 0.2 + TINY and found[found > 0.05].sum() <= 0.4 + TINY
    assert found @ np.log(found / uncapped) <= min(rivals, default=np.inf) + 1e-8
