"""Random graphs, matrices, starts and maps, saved by other libraries, give the original's runs.

A file that can be read in only one way must be read rightly. Any other file may instead be refused,
or get a warning, if the message names a key that decides. With its keys it must be read rightly.
"""

import itertools
import tempfile
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rpscore import ConfigError
from tests.formats.writers import (
    GRAPH_WRITERS,
    GRID_WRITERS,
    MATRIX_WRITERS,
    START_WRITERS,
    Writer,
)
from tests.planning import plan_of
from tests.running import examples

EXAMPLES = examples(quick=4, full=20)
NODE_NAMES = {
    "from 0": list(range(12)),
    "from 1": list(range(1, 13)),
    "scattered": [3, 7, 8, 20, 21, 55, 100, 101, 999, 1000, 4711, 20000],
    "letters": list("abcdefghijuv"),
    "words": [f"pond{number}" for number in range(12)],
    "with spaces": [f"{a} {b}" for a in ("Ann", "Bo", "Cy") for b in ("Lee", "Wu", "Ito", "Roy")],
    "grid": [(row, column) for row in (0, 1, 10) for column in (0, 2, 9, 11)],
}


def reading_of(keys):
    """Return the identities of a sweep's runs, or None if it is refused, and all its messages."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            runs = set(plan_of(time=1, epsilon=0, **keys).runs)
        except ConfigError as error:
            return None, str(error)
    return runs, " ".join(str(warning.message) for warning in caught)


def check_round_trip(original, name, writer, keys_with):
    expected, _ = reading_of(keys_with(original))
    assert expected
    with tempfile.TemporaryDirectory() as folder:
        writer.write(original, path := Path(folder, name))
        runs, messages = reading_of(keys_with(path))
        if writer.deciding_keys is None:
            assert runs == expected, messages
            return
        names_a_key = any(f"{key}: " in messages for key in writer.deciding_keys)
        assert runs == expected or names_a_key, messages
        runs, messages = reading_of(keys_with({"file": path} | writer.deciding_keys))
        assert runs == expected, messages
        assert "ends this warning" not in messages


@st.composite
def graphs(draw, writer):
    kinds = {
        "": list(NODE_NAMES),
        "words": [kind for kind in NODE_NAMES if kind != "with spaces"],
        "numbers": ["from 0", "from 1", "scattered"],
    }[writer.needs]
    names = NODE_NAMES[draw(st.sampled_from(kinds))][: draw(st.integers(3, 12))]
    all_pairs = st.sampled_from(list(itertools.combinations(names, 2)))
    edges = draw(st.lists(all_pairs, min_size=2, max_size=15, unique=True))
    graph = nx.Graph(edges)
    if weights := draw(st.sampled_from([None, [1], [1, 2, 5], [0.5, 0.25, 3.0]])):
        nx.set_edge_attributes(graph, dict(zip(edges, itertools.cycle(weights))), "weight")
    if writer.keeps_lone_nodes:
        graph.add_nodes_from(names)
    return graph


@pytest.mark.parametrize("name", GRAPH_WRITERS)
@EXAMPLES
@given(data=st.data())
def test_graphs(name, data):
    writer = GRAPH_WRITERS[name]
    check_round_trip(data.draw(graphs(writer)), name, writer, lambda graph: {"graph": graph})


@st.composite
def matrices(draw):
    size = draw(st.integers(2, 6))
    entries = draw(st.sampled_from([[0, 1], [0, 1, 2, 3], [0.0, 0.5, 0.25, 1.0, 12.0]]))
    matrix = draw(arrays(type(entries[0]), (size, size), elements=st.sampled_from(entries)))
    np.fill_diagonal(matrix, 0)
    assume(matrix.any())
    return matrix


@pytest.mark.parametrize("name", MATRIX_WRITERS)
@EXAMPLES
@given(matrix=matrices())
def test_matrices(name, matrix):
    def keys_with(source):
        species = {"species": list("ABCDEF"[: len(matrix)])} if name == "latin.csv" else {}
        return {"L": 4, "start": "equal", "game": {"matrix": source} | species}

    check_round_trip(matrix, name, MATRIX_WRITERS[name], keys_with)


@st.composite
def grids(draw, values, square=False):
    rows = draw(st.integers(3, 6))
    shape = rows, rows if square else draw(st.integers(3, 6))
    grid = draw(arrays(type(values[0]), shape, elements=st.sampled_from(values)))
    assume(np.count_nonzero(grid) > 1)
    return grid


@pytest.mark.parametrize("name", START_WRITERS)
@EXAMPLES
@given(states=grids([0, 1, 2, 3]))
def test_starts_in_a_space_whose_shape_is_given(name, states):
    def keys_with(source):
        return {"shape": states.shape, "start": source}

    check_round_trip(states, name, START_WRITERS[name], keys_with)


@pytest.mark.parametrize("name", START_WRITERS)
@EXAMPLES
@given(states=grids([0, 1, 2, 3], square=True))
def test_starts_that_give_the_size_of_the_space(name, states):
    writer = START_WRITERS[name]
    if name in ("blanks.csv", "blanks_and_numbers.csv"):
        writer = writer._replace(deciding_keys={"trim": False, "header": False, "index": False})
    check_round_trip(states, name, writer, lambda source: {"start": source})


@pytest.mark.parametrize("name", GRID_WRITERS)
@EXAMPLES
@given(values=grids([0, 1, 2, 3, 10]) | grids([0.0, 0.5, 1.0, 2.0, 10.25]))
def test_maps(name, values):
    def keys_with(source):
        return {"shape": values.shape, "maps": {"mu": source}, "start": "equal"}

    check_round_trip(values, name, GRID_WRITERS[name], keys_with)


@pytest.mark.parametrize("name", GRID_WRITERS)
@EXAMPLES
@given(mask=grids([0, 1]))
def test_masks(name, mask):
    assume(mask.size - mask.sum() >= 2)
    check_round_trip(
        mask, name, GRID_WRITERS[name], lambda source: {"shape": mask.shape, "removed": source}
    )


@pytest.mark.parametrize("deciding_keys", [None, {"header": False}])
def test_the_check_notices_a_file_that_gives_another_graph(deciding_keys):
    def lose_an_edge(graph, path):
        nx.write_edgelist(nx.Graph(list(graph.edges)[1:]), path)

    with pytest.raises(AssertionError):
        check_round_trip(
            nx.cycle_graph(5), "g.txt", Writer(lose_an_edge, deciding_keys), lambda g: {"graph": g}
        )
