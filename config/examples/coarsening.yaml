# How fast do domains grow when three species invade one another on a ring? In the cyclic
# Lotka-Volterra game without mixing, theory says that their size grows as t^(3/4). A fit of a power
# law finds that they grow a little faster at these times.
#
# The size and the times are chosen for this example.
title: Coarsening on a ring
source: Frachebourg, Krapivsky and Ben-Naim, Segregation in a one-dimensional model of interacting species
results: results/coarsening
sweeps:
  coarsening:
    game: lotka_volterra
    dim: 1
    L: 1e6
    epsilon: 0
    time: [1e3, 3e3, 1e4, 3e4, 1e5]
    replicas: 8
    measure: [domain_size]

analyses:
  growth: {fit: domain_size, against: time, law: power}

claims:
  growth:
    statement: Domains grow as a power of time
    table: growth
    quantity: Exponent in time of domain_size
    value: b
    expected: 0.75
    tolerance: 0.075
    reason: 10% of the exponent in theory
