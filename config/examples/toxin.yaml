# How strong must a toxin be for three strains to coexist? The carriers of a toxin (C) kill
# sensitive neighbours (S), which outgrow resistant ones (R), which outgrow the carriers. The
# strains differ in their rates of growth, and die at the same rate. Every reaction is written out,
# so this is a good start for a game of your own.
#
# All rates are chosen for this example.
title: A toxin game, written out reaction by reaction
source: Kerr, Riley, Feldman and Bohannan, Nature 418, 171 (2002)
results: results/toxin
sweeps:
  toxin:
    game:
      species: [C, S, R]
      reactions:
        - C + S -> C + 0 at toxin
        - C + 0 -> C + C at 0.8
        - S + 0 -> S + S at 1.2
        - R + 0 -> R + R at 1
        - C -> 0 at death
        - S -> 0 at death
        - R -> 0 at death
    rates: {toxin: [0.3, 0.6, 1, 2, 4], death: 0.25}
    start: fixed_point
    L: 100
    epsilon: 0
    time: 1000
    replicas: 512
    measure: [extinction_probability, species_density, survivor_sets]

claims:
  coexistence:
    statement: The three strains can coexist on a lattice
    value: extinction_probability
    take: smallest
    at_most: 0.1
