# Do three strains of bacteria need space in order to coexist? Producers of the toxin colicin (C)
# kill sensitive cells (S), which outgrow resistant cells (R), which outgrow the producers. An empty
# site is filled by the offspring of a neighbour, as on a plate. With `long_range: 1` every other
# site is a neighbour, as in a shaken flask.
#
# The rates and the size are chosen for this example.
title: Kerr's colicin game, on a plate and in a flask
source: Kerr, Riley, Feldman and Bohannan, Nature 418, 171 (2002)
results: results/colicin
sweeps:
  colicin:
    game:
      species: [C, S, R]
      cyclic:   # each of these is repeated for S and for R
        - 0 + C -> C + C at 1
        - C -> 0 at death_C
      reactions:
        - S + C -> 0 + C at toxin
    rates: {death_C: 1/3, death_S: 1/4, death_R: 10/32, toxin: 3/4}
    neighbours: moore
    long_range: [0, 1]
    densities: [0.25, 0.25, 0.25]
    L: 250
    epsilon: 0
    time: 2000
    replicas: 64
    measure: [density_series, survivor_count, mean_density]

claims:
  local:
    statement: All three strains coexist where dispersal and interaction are local
    value: min(mean_density_C, mean_density_S, mean_density_R)
    at: {long_range: 0}
    at_least: 0.05
  global:
    statement: Diversity is lost where they are not
    value: survivor_count
    at: {long_range: 1}
    at_most: 2
