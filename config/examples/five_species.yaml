# Which patterns do five species form? If each beats the next in a cycle, they form spirals with
# five arms, both on the lattice and in the stochastic partial differential equations (`spde`). If
# every species removes every other instead, their domains meet in junctions and grow with time. Try
# `game: lizard_spock` too, whose spirals have three arms.
#
# The rates of both games are chosen for this example.
title: Spirals and junctions of five species
source: Avelino, Bazeia, Losano, Menezes and Oliveira, Phys. Rev. E 86, 036112 (2012)
results: results/five_species
sweeps:
  five_species:
    model: [lattice, spde]
    game: cycle_5
    L: 500
    D: 1e-5
    time: 1500
    resolution: coarse
    replicas: 4
    measure: [spiral_count, wavelength, frequency]
  junctions:
    game:
      species: [A, B, C, D, E]
      cyclic: [A0 -> AA at 1, AB -> A0 at 1, AC -> A0 at 1, AD -> A0 at 1, AE -> A0 at 1]
    L: 500
    epsilon: 1
    time: [100, 200, 400, 800]
    replicas: 8
    measure: [domain_size, vacancy_density]

analyses:
  growth: {table: junctions, fit: domain_size, against: time, law: power}

claims:
  spirals:
    statement: A cycle of five species forms spirals
    table: five_species
    value: spiral_count
    take: smallest
    at_least: 2
  junctions:
    statement: A network of junctions coarsens as the square root of time
    table: growth
    quantity: Exponent in time of domain_size
    value: b
    expected: 0.5
    tolerance: 0.05
