"""Describes a space in the words of a paper's methods."""

from rpscore._wording import Statement
from rpscore.spaces.site_values import HashedArray
from rpscore.spaces.space import Space

_CUBIC_LATTICES = {1: "chain", 2: "square lattice", 3: "cubic lattice"}


def lattice_statements(space: Space) -> list[Statement]:
    """Describe the sites on which individuals live, their neighbours and any disorder."""
    statements = _sites(space)
    if space.closed and space.graph is None:
        statements.append(Statement("an attempt that drew a partner beyond a wall had no effect"))
    if space.capacity > 1:
        statements.append(
            Statement(
                "each site was a well-mixed patch of {} places, which acted as sites do: partners"
                " in reactions came from the same patch, and those in exchanges from a neighbouring"
                " one",
                space.capacity,
            )
        )
    if space.rewired:
        template = "a fraction {} of the bonds was rewired at random, keeping each site's degree"
        statements.append(Statement(template, space.rewired))
    if space.long_range:
        template = "a partner was any other site, instead of a neighbour, with the probability {}"
        statements.append(Statement(template, space.long_range))
    if isinstance(space.removed, HashedArray):
        template = "a fixed mask ({}) removed {} of the sites, which took part in nothing"
        statements.append(Statement(template, space.removed.name, space.removed_sites))
    elif space.removed:
        template = "a random fraction {} of the sites was removed, and took part in nothing"
        statements.append(Statement(template, space.removed))
    if space.capacity > 1 or space.removed_sites:
        statements.append(Statement("the system thus had N = {} places", space.places))
    return statements + map_statements(space)


def _sites(space: Space) -> list[Statement]:
    """Describe the lattice or the graph, with its size and its boundary."""
    count = "" if space.capacity > 1 or space.removed_sites else "N = "
    if space.graph is not None and not space.has_geometry:
        template = f"the system was an undirected graph of {count}{{}} nodes and {{}} edges"
        return [Statement(template, space.sites, len(space.graph.values))]
    lattice, dim = space.lattice, space.dim
    name = _CUBIC_LATTICES[dim] if lattice.is_cubic else f"{lattice.name} lattice"
    if len(set(space.shape)) > 1:
        sides = " × ".join(map(str, space.shape))
        template = f"the system was a {name} of {count}{{}} sites (L = {{}})"
        sites = Statement(template, sides, space.side)
    else:
        sides = " × ".join("L" * dim)
        sites = Statement(f"the system was a {name} of {count}{sides} sites (L = {{}})", space.side)
    sites = sites.then(f", with {space.boundary} boundaries")
    if space.graph is not None:
        template = "its bonds were replaced by the {} edges of an undirected graph"
        return [sites, Statement(template, len(space.graph.values))]
    return [sites.then(" and {} neighbours per site", len(lattice.steps_within(dim)))]


def map_statements(space: Space) -> list[Statement]:
    """Say where the values of each map on the sites came from."""
    statements = []
    for name, site_map in space.maps:
        subject = Statement.fixed(f"the value of {name} at each site was ")
        if isinstance(site_map, HashedArray):
            statements.append(subject.then("taken from a fixed map ({})", site_map.name))
        elif site_map.distribution == "uniform":
            template = "drawn independently and uniformly between {} and {}"
            statements.append(subject.then(template, *site_map.numbers))
        else:
            template = (
                "drawn independently from a normal distribution of mean {} and standard deviation"
                " {}, cut off at {} standard deviations"
            )
            statements.append(subject.then(template, *site_map.numbers, site_map.cut_off))
    return statements
