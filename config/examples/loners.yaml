# Can cooperation survive if players may refuse to play? In the weak prisoner's dilemma, a defector
# (D) earns the temptation b from a cooperator (C). A loner (L) and its opponent both earn 0.3. So D
# beats C, C beats L, and L beats D, which is a cycle. The loner's payoff, the noise of 0.1 and the
# range of b are customary in this game.
#
# The size and the time are chosen for this example.
title: The prisoner's dilemma with loners
source: Canova and Arenzon, arXiv:1708.06844
results: results/loners
sweeps:
  loners:
    game:
      species: [C, D, L]
      payoffs: [[1, 0, 0.3], [b, 0, 0.3], [0.3, 0.3, 0.3]]
      update: {fermi: 0.1}   # a player copies a richer neighbour, with the noise 0.1
    parameters: {b: {from: 1, to: 2, points: 21}, loners: [0, 1/3]}
    densities: [(1 - loners) / 2, (1 - loners) / 2, loners]
    L: 200
    epsilon: 0
    time: 2000
    replicas: 32
    measure: [mean_density]
claims:
  without_loners:
    statement: Without loners, cooperators die out at a large temptation
    value: mean_density_C
    at: {b: 1.5, loners: 0}
    at_most: 0.01
  with_loners:
    statement: Loners sustain the coexistence of cooperators and defectors far beyond that
    value: min(mean_density_C, mean_density_D)
    at: {b: 1.5, loners: largest}
    at_least: 0.05
