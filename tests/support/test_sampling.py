from itertools import product

from tests.support.sampling import covering_sample

CASES = [{"shape": shape, "norm": norm} for shape, norm in product(([1], [2], [3], [4]), "ab")]


def test_the_sample_has_every_value_in_as_few_cases_as_can_be():
    sample = [CASES[place] for place in sorted(covering_sample(CASES))]
    assert [case["shape"] for case in sample] == [[1], [2], [3], [4]]
    assert {case["norm"] for case in sample} == {"a", "b"}


def test_a_capped_sample_is_spread_out():
    cases = [{"seed": seed} for seed in range(9)]
    assert covering_sample(cases, most=3) == {0, 3, 6}
    assert covering_sample(cases, most=20) == set(range(9))
