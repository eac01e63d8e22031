import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ivcore.arrays import distinct_rows, group_sums, ratio, weighted_quantiles

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(0, 30), st.sampled_from([(), (2,), (2, 3)]))
def test_group_sums_match_a_loop(seed, n, shape):
    rng = np.random.default_rng(seed)
    group, values = rng.integers(4, size=n), rng.normal(size=(n, *shape))
    expected = [values[group == g].sum(axis=0) for g in range(5)]
    np.testing.assert_allclose(group_sums(group, values, 5), expected, atol=1e-12)


def test_a_ratio_over_zero_takes_the_stand_in():
    top, bottom = np.array([[1], [3]]), np.array([2, 0])
    np.testing.assert_array_equal(ratio(top, bottom), [[0.5, 0], [1.5, 0]])
    np.testing.assert_array_equal(ratio(top, bottom, 1), [[0.5, 1], [1.5, 1]])


@given(seeds, st.integers(1, 30), st.sampled_from([1, 0.1, 1e7]))
def test_whole_weights_act_as_repeated_rows_in_any_units(seed, n, unit):
    rng = np.random.default_rng(seed)
    values, times = rng.normal(size=n), np.append(1, rng.integers(4, size=n - 1))
    repeated, tenths = np.sort(values.repeat(times)), np.arange(11)
    expected = repeated[np.minimum(tenths * len(repeated) // 10, len(repeated) - 1)]
    np.testing.assert_array_equal(weighted_quantiles(values, times * unit, tenths / 10), expected)


@given(seeds, st.integers(1, 80), st.sampled_from([2, 256]))
def test_distinct_rows_match_numpy_even_where_one_key_would_overflow(seed, columns, levels):
    rng = np.random.default_rng(seed)
    table = rng.integers(levels, size=(12, columns), dtype=np.uint8)[rng.integers(12, size=40)]
    table[:, 0] = rng.integers(2, size=40)
    group, first = distinct_rows(table.T, 40)
    distinct, expected = np.unique(table, axis=0, return_inverse=True)
    np.testing.assert_array_equal(group, expected)
    np.testing.assert_array_equal(table[first], distinct)
