"""The keys of a small sweep for each role that a file can have, and the runs that they give."""

import warnings

import networkx as nx

from tests.planning import plan_of


def runs_of(**keys):
    mobility = {} if "points" in keys else {"epsilon": 0}
    return set(plan_of(time=1, **mobility, **keys).runs)


def graph(source):
    return {"graph": source}


def matrix(source):
    return {"L": 8, "start": "equal", "game": {"matrix": source}}


def start(source):
    return {"start": source}


def start_of_4_by_3(source):
    return {"start": source, "shape": [4, 3]}


def map_on_a_path(source):
    return {"graph": nx.path_graph(4), "maps": {"mu": source}, "start": "equal"}


def map_of_2_by_2(source):
    return {"L": 2, "maps": {"mu": source}, "start": "equal"}


def mask(source):
    return {"L": 4, "removed": source}


def points(source):
    return {"points": source}


def check_meaning(keys_with, source, meaning, warning=""):
    """Assert that a file gives the runs of its `meaning`, with this one `warning` or with none."""
    expected = runs_of(**keys_with(meaning))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert runs_of(**keys_with(source)) == expected
    messages = [str(item.message) for item in caught if not str(item.message).startswith("sweep")]
    assert [warning in message for message in messages] == [True] * bool(warning), messages
