"""A toy file format."""

from rpscore.formats.file_format import FileFormat


class Dimacs(FileFormat):
    """The graphs of the DIMACS challenges, with a line such as "e 1 2" for each edge."""

    name = "DIMACS"
    suffixes = (".col",)

    def read(self, file):
        import networkx as nx

        lines = map(str.split, file.text().splitlines())
        return nx.Graph(words[1:3] for words in lines if words[:1] == ["e"])
