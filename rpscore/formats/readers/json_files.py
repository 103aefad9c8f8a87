"""JSON files."""

import json
from typing import Any

import numpy as np

from rpscore.formats.file_format import FileFormat, InputFile


class Json(FileFormat):
    """Nested lists, or a graph in the node-link form of networkx and d3."""

    name = "JSON"
    suffixes = (".json",)

    def read(self, file: InputFile) -> Any:
        """Load nested lists as an array, and an object with `nodes` as a networkx graph."""
        import networkx as nx

        content = json.loads(file.text())
        if isinstance(content, dict) and "nodes" in content:
            return nx.node_link_graph(content, edges="links" if "links" in content else "edges")
        return np.array(file.chosen_array(content) if isinstance(content, dict) else content)
