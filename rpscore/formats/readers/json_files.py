"""JSON files."""

import json
from typing import Any

import numpy as np

from rpscore.formats.file_format import FileFormat, InputFile
from rpscore.formats.sheets import Sheet


class Json(FileFormat):
    """Nested lists, named arrays, the records of a table, or a graph."""

    name = "JSON"
    suffixes = (".json",)

    def read(self, file: InputFile) -> Any:
        """Load a graph in networkx's node-link form or as lists of neighbours, or else an array.

        A list of objects is a table, such as a list of edges or of points.
        """
        import networkx as nx
        import pandas as pd

        content = json.loads(file.text())
        if not isinstance(content, dict):
            is_table = isinstance(content, list) and content and isinstance(content[0], dict)
            return (
                Sheet(pd.DataFrame(content).to_csv(index=False)) if is_table else np.array(content)
            )
        if "nodes" in content:
            return nx.node_link_graph(content, edges="links" if "links" in content else "edges")
        lists = {
            key: list(map(str, items)) for key, items in content.items() if isinstance(items, list)
        }
        if not file.variable and len(lists) > 1 and set().union(*lists.values()) <= set(lists):
            return nx.from_dict_of_lists(lists)
        return np.array(file.chosen_array(content))
