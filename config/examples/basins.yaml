# How does the outcome of rock-paper-scissors depend on the starting mixture? The May-Leonard game
# starts from every mixture of its three species, with a tenth of the sites empty. The triangles
# show which species are left at the time t = N, at a high and at a low mobility.
#
# The size and the two mobilities are chosen for this example.
title: Basins of extinction and coexistence
source: Shi, Wang, Yang and Lai, Phys. Rev. E 81, 030901 (2010)
results: results/basins
sweeps:
  fast: &simplex   # &simplex gives these keys a name
    points: {simplex: [a, b, c], steps: 24}
    densities: {A: 0.9 * a, B: 0.9 * b, C: 0.9 * c}
    L: 60
    D: 2e-3
    time: N
    replicas: 16
    measure: [survivor_sets, extinction_probability]
  slow:
    <<: *simplex   # this copies the keys of the sweep above
    D: 3e-5

claims:
  extinction:
    statement: At high mobility there are only basins of extinction
    table: fast
    value: extinction_probability
    take: smallest
    at_least: 0.5
  coexistence:
    statement: At low mobility a basin of coexistence emerges
    table: slow
    value: extinction_probability
    take: smallest
    at_most: 0.5
