import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from twin.planning.policy import Policy
from twin.planning.uncertainty import UncertaintySet

ratios = st.dictionaries(st.sampled_from("abcde"), st.sampled_from([0, 0.5, 0.75, 1]))


@settings(max_examples=300)
@given(st.lists(ratios, max_size=6), st.integers(0, 4), ratios, st.booleans())
def test_covers_agrees_with_listing_the_states(groups, k, state, exclude):
    excluded = [(0, 1)] if exclude and len(groups) > 1 else []
    expected = any(
        all(max([0, *(groups[i].get(link, 0) for i in chosen)]) >= d for link, d in state.items())
        for size in range(k + 1)
        for chosen in itertools.combinations(range(len(groups)), size)
        if not (excluded and {0, 1} <= set(chosen))
    )
    assert UncertaintySet(groups=groups, k=k, excluded=excluded).covers(state) == expected


def test_set_names_are_tidied():
    assert Policy(set=" Link:02 ").set == "link:2"


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"set": "link"}, "is not a set"),
        ({"set": "link:-1"}, "is not a set"),
        ({"set": "cover:0"}, "at least 1"),
        ({"set": "history"}, "budget or a target"),
        ({"set": "history", "budget": 1, "target": 0.9}, "not both"),
        ({"set": "history", "budget": 1, "guarantee": "states"}, "a guarantee is"),
        ({"budget": 1}, "only to the set history"),
        ({"ratios": "observed"}, "only to cover:K"),
        ({"time_limit_s": float("nan")}, "finite"),
    ],
)
def test_a_policy_that_makes_no_sense_is_refused(fields, message):
    with pytest.raises(ValidationError, match=message):
        Policy(**fields)
