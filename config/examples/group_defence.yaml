# Who profits when one species defends itself as a group? In this cyclic Lotka-Volterra game, the
# more individuals of B surround a predator A, the likelier its attack is to fail. The rate
# `defence` sets the strength of that effect. From a `defence` of 4, a lattice of this size loses
# species.
#
# The radius, the strengths and the size are chosen for this example.
title: Group defence
source: Menezes, Batista, Tenorio, Triaca and Moura, arXiv:2202.00149 (2022)
results: results/group_defence
sweeps:
  group_defence:
    game:
      species: [A, B, C]
      reactions:
        # The function near(B, 2) is the share of B among the sites within a distance of 2.
        - A + B -> A + A at exp(-defence * near(B, 2))
        - B + C -> B + B at 1
        - C + A -> C + C at 1
    rates: {defence: [0, 0.5, 1, 1.5, 2, 2.5, 3]}
    start: equal
    L: 200
    epsilon: 0.1
    time: 1000
    replicas: 4
    measure: [mean_density, species_correlation_length]

claims:
  prey_prevails:
    statement: The weakened predator does not predominate, but its prey does
    value: mean_density_B - max(mean_density_A, mean_density_C)
    at: {defence: largest}
    at_least: 0
  domains:
    statement: Domains of single species emerge
    value: species_correlation_length_B
    at: {defence: largest}
    divided_by: {at: {defence: 0}}
    at_least: 1.5
