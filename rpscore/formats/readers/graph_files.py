"""The graph formats that networkx reads."""

import re
from typing import Any

from rpscore.formats.file_format import FileFormat, InputFile


class GraphMl(FileFormat):
    """GraphML, the XML format of networkx, igraph, Gephi and yEd."""

    name = "GraphML"
    suffixes = (".graphml",)
    signature = rb"(?s)\W*(<[?!].*)?<graphml"

    def read(self, file: InputFile) -> Any:
        import networkx as nx

        with file.open() as stream:
            return nx.read_graphml(stream)


class Gexf(FileFormat):
    """GEXF, the XML format of Gephi."""

    name = "GEXF"
    suffixes = (".gexf",)

    def read(self, file: InputFile) -> Any:
        import networkx as nx

        with file.open() as stream:
            return nx.read_gexf(stream)


class Gml(FileFormat):
    """The Graph Modelling Language."""

    name = "GML"
    suffixes = (".gml",)
    signature = rb"(?s)\W*((Creator|Version|#)[^\n]*\n\s*)*graph\s*\["

    def read(self, file: InputFile) -> Any:
        """Load the graph. Its nodes are named by their labels, or by their ids if any lacks one."""
        import networkx as nx

        # networkx refuses an edge that is listed twice, unless the graph is marked as a multigraph.
        text = re.sub(r"\bmultigraph\s+\d", "", file.text())
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
        graph = nx.parse_gml(text, label=None)
        labels = nx.get_node_attributes(graph, "label")
        return nx.relabel_nodes(graph, labels) if len({*labels.values()}) == len(graph) else graph


class Pajek(FileFormat):
    """Pajek's format, with the sections *Vertices and *Edges or *Arcs."""

    name = "Pajek"
    suffixes = ".net", ".paj"
    signature = rb"(?i)(\xef\xbb\xbf)?\s*(%[^\n]*\n\s*)*\*(network|vertices)"
    shares_suffix_with_tables = True

    def read(self, file: InputFile) -> Any:
        """Load the graph, and refuse the parts of the format that networkx would leave out."""
        import networkx as nx

        lines = [line for line in map(str.strip, file.text().split("\n")) if line[:1] not in "%"]
        sections = {
            line.split()[0].lower(): number for number, line in enumerate(lines) if line[0] == "*"
        }
        if len(sections.keys() - {"*network", "*vertices"}) != 1 or "list" in "".join(sections):
            raise ValueError(
                f"it has the sections {', '.join(sections)}: save it with one section of *Edges or"
                " *Arcs, or as GraphML"
            )
        first = sections["*vertices"] + 1
        if lines[first].startswith("*"):  # vertices without labels need not be listed
            count = int(lines[first - 1].split()[1])
            lines[first:first] = [f"{number} {number}" for number in range(1, count + 1)]
        graph = nx.parse_pajek(lines)
        if len(graph) != int(lines[first - 1].split()[1]):
            raise ValueError("its vertices do not have one label each: save it as GraphML")
        return graph


class AdjacencyList(FileFormat):
    """A line for each node, with its neighbours after it, as `networkx.write_adjlist` writes it."""

    name = "adjacency list"
    suffixes = (".adjlist",)

    def read(self, file: InputFile) -> Any:
        import networkx as nx

        text = file.text()
        if re.search(r"(?m)^[^#\n]*[(,]", text):
            raise ValueError("its nodes must be separated by spaces alone: save it as GraphML")
        return nx.parse_adjlist(filter(str.strip, text.split("\n")))
