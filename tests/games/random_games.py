"""A Hypothesis strategy for small games."""

from hypothesis import strategies as st


@st.composite
def games(draw):
    """Draw a random game, as its config entry, its reactions in states, and starting densities."""
    count = draw(st.integers(1, 4))
    state, rate = st.integers(0, count), st.sampled_from([0.3, 0.7, 1.0, 1.6])
    change = st.one_of(
        st.tuples(st.tuples(state, state), st.tuples(state, state)),
        st.tuples(st.tuples(state), st.tuples(state)),
    )
    changes = draw(
        st.lists(change.filter(lambda sides: sides[0] != sides[1]), min_size=3, max_size=8)
    )
    reactions = [(*sides, draw(rate)) for sides in changes]
    texts = [
        f"{' + '.join('0ABCD'[s] for s in b)} -> {' + '.join('0ABCD'[s] for s in a)} at {k}"
        for b, a, k in reactions
    ]
    return {"species": list("ABCD"[:count]), "reactions": texts}, reactions, [0.8 / count] * count
