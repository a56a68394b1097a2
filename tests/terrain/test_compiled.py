import math

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from terrain.compiled import decay, larger

SINGLES = st.floats(width=32, allow_nan=False).map(np.float32)


@given(st.floats(0, 40) | st.floats(min_value=0))
@example(math.inf)
@example(-1e-12)
def test_decay_is_the_exponential(x):
    assert abs(decay(x) - math.exp(-x)) < 1e-13


def test_decay_of_an_unknown_is_unknown():
    assert math.isnan(decay(math.nan))


@given(SINGLES, SINGLES)
def test_larger_is_the_maximum_and_passes_over_an_unknown(new, best):
    assert larger(new, best) == max(new, best)
    assert larger(np.float32("nan"), best) == best
