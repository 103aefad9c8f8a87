"""Hints for users who write a word from another paper or code, where rpscore has its own.

Suggesting the nearest spelling would mislead for these words.
"""

import re
from collections.abc import Iterable, Iterator

from rpscore.errors import unknown

_TWO_MOBILITIES = (
    "Papers mean one of two things by the mobility M. For M = 2ε/N, as Nature 448, 1046 prints it,"
    " write D = M / 4. For ε = 2MN, as its figures and most codes have it, write D = M."
    " M itself can go in `parameters`, with `epsilon: M * N / 2` or `epsilon: 2 * M * N`"
)
_HINTS = {
    "key": {
        "m mobility": _TWO_MOBILITIES,
        "n size": "Give L, the sites along a side: the population size is N = L^dim",
        "t generations steps mcs": "Give `time`. A generation of N updates lasts 1 / (σ + μ + ε)",
        "density": "The densities at the start are `densities`",
        "network edges edge_list": "A file of edges is a `graph`",
        "lattice neighborhood neighbourhood": "The kind of lattice is `neighbours`",
        "eps exchange": "The rate of exchange is `epsilon`",
        "runs realisations realizations trials repeats repetitions ensemble": (
            "The number of independent runs is `replicas`"
        ),
        "t_max tmax t_end duration max_time": "The length of a run is `time`",
        "diffusion diffusivity": "The diffusion constant is `D`",
        "dimension dimensions": "The number of dimensions is `dim`",
        "measurement measurements observables": "What to measure is `measure`",
        "init initial initial_state initial_condition": "The starting state is `start`",
        "burn_in burnin warmup warm_up equilibration": "What averages leave out is `transient`",
        "params constants": "Names of your own go in `parameters`",
    },
    "measurement": {
        "density densities abundance abundances": "Each species' density is `species_density`",
        "speed velocity": "Choose `wave_speed` or `front_speed`",
        "period": "It is 2π over `frequency`, or over `oscillation_frequency`",
        "lifetime fixation_time absorption_time time_to_extinction": (
            "The mean time until a species is lost is `extinction_time`"
        ),
        "fixation_probability": "How often a species is left is `survival_probability`",
        "coexistence coexistence_probability": "It is 1 minus `extinction_probability`",
        "richness species_count diversity biodiversity": "The species left are `survivor_count`",
        "average_density time_averaged_density": "The average over time is `mean_density`",
        "variance": "N times the variance in time is `density_variance`",
    },
    "model": {
        "ode mean_field": "The mean field's equations are `rate_equations`",
        "pde": "Choose `drde`, or `spde` with noise",
        "gillespie": "Without space that is `well_mixed`",
    },
    "boundary": {
        "reflecting reflective no_flux zero_flux neumann": "A wall is `closed`",
        "open absorbing dirichlet fixed": "A boundary is `periodic`, or `closed` and without flux",
    },
    "neighbourhood": {
        "hexagonal hex": "Choose `triangular`, with six neighbours, or `honeycomb`, with three",
        "square 4": "The square lattice's four neighbours are `von_neumann`",
        "8": "The square lattice's eight neighbours are `moore`",
    },
    "start": {"random uniform": "Choose `equal`, or give `densities`"},
}


def unknown_with_hint(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the error message for a name that is not among the `known` ones of its `kind`.

    The message gives a hint if the mistake is a familiar one, and otherwise suggests known names.
    """
    word, known = name.lower().replace("-", "_").replace(" ", "_"), list(known)
    hints = [hint for words, hint in _HINTS.get(kind, {}).items() if word in words.split()]
    if kind == "measurement":
        hints += _measurement_hints(word, known)
    if kind == "key" and re.fullmatch(r"(sigma|mu)_\w+", name):
        hints.append(f"The rate of one species goes in `rates`, as in {{{name}: 0.7}}")
    if kind == "key" and (glued := re.fullmatch(r"(\w+) ?[:=] ?(\S.*)", name)):
        hints.append(f"Write a colon and a space after a key, as in `{glued[1]}: {glued[2]}`")
    return f"unknown {kind} {name!r}. {hints[0]}" if hints else unknown(kind, name, known)


def _measurement_hints(word: str, known: list[str]) -> Iterator[str]:
    """Yield hints for an unknown measurement that contains a `known` one.

    The user may have put a word before it or after it, or have written several without brackets.
    """
    statistic, _, rest = word.partition("_")
    if statistic in ("mean", "average", "avg", "expected", "final") and rest in known:
        yield f"Write `{rest}`, which is a mean over the replicas already"
    if statistic in ("std", "var", "variance", "median", "max", "min") and rest in known:
        yield f"Measure `{rest}`: `results.samples` then has its value in each replica"
    if len(several := re.split(r"_*,_*", word)) > 1 and set(several) <= set(known):
        yield f"Write a list in brackets: [{', '.join(several)}]"
    stems = [stem for stem in known if re.fullmatch(rf"{stem}_(\w|low|high)", word)]
    if stems:
        yield f"That is a column of the table. The measurement is `{stems[0]}`"
