# Which species is the last one left in a well-mixed population? In this cyclic Lotka-Volterra game,
# A is the slowest predator. Yet the larger the population, the likelier A is to be the only
# survivor.
#
# The rates are chosen for this example.
title: Survival of the weakest
source: Berr, Reichenbach, Schottenloher and Frey, arXiv:0812.4191
results: results/weakest
sweeps:
  weakest:
    model: well_mixed
    game: lotka_volterra
    rates: {k_A: 0.4, k_B: 0.8, k_C: 1}
    dim: 1   # so that L is the size of the population
    L: [30, 100, 300, 1000]
    time: 5N
    replicas: 512
    measure: [survival_probability, survivor_count]

claims:
  weakest:
    statement: In a large population, the weakest species is the one that survives
    value: survival_probability_A
    at: {L: largest}
    at_least: 0.9
