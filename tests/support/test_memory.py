"""The measure that the tests of memory rest on."""

import itertools
import sys
import tracemalloc

import pytest

from tests.support.memory import traced_peak


def rebuild_interned_strings():
    held_before, _ = tracemalloc.get_traced_memory()
    for number in itertools.count():
        sys.intern(f"part-{number}")
        if tracemalloc.get_traced_memory()[0] > held_before + 200_000:
            return


@pytest.mark.slow
@pytest.mark.parametrize("kept", [0, 500_000])
@pytest.mark.parametrize("unlucky_turn", [0, 1])
def test_a_call_is_not_charged_for_the_table_of_interned_strings(unlucky_turn, kept):
    turns = itertools.count()

    def call():
        if next(turns) == unlucky_turn:
            rebuild_interned_strings()
        return bytearray(1_000_000)[:kept]

    result, peak = traced_peak(call)
    assert len(result) == kept
    assert peak == pytest.approx(1_000_000 + kept, rel=0.2)
