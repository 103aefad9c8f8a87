# How unequal can four species be and still coexist? They invade one another in a cycle, but B and D
# do so more slowly, by a `handicap`. Beyond a threshold in the handicap, only A and C are left.
# That threshold falls if species that do not attack each other swap places, and an analysis traces
# this phase boundary.
#
# The swaps and the sizes are chosen for this example.
title: A phase boundary of four species
source: Szabó and Szolnoki, Phys. Rev. E 77, 011906 (2008), arXiv:0801.2855
results: results/uneven_cycle
sweeps:
  uneven_cycle:
    game:
      species: [A, B, C, D]
      reactions:
        - A + B -> A + A at 1
        - B + C -> B + B at 1 - handicap
        - C + D -> C + C at 1
        - D + A -> D + D at 1 - handicap
        - A + C -> C + A at swaps
        - B + D -> D + B at swaps
    parameters: {handicap: {from: 0, to: 0.07, points: 8}, swaps: [0, 0.005, 0.01, 0.015, 0.02]}
    L: 100
    epsilon: 0
    time: 8000
    replicas: 8
    order: A + C - B - D   # 0 if all four coexist, and 1 if only A and C are left
    measure: [order_parameter]

analyses:
  boundary: {threshold: order_parameter, in: handicap, level: 0.5, precision: 0.001}

claims:
  coexistence:
    statement: All four coexist until the invasion rates differ by a threshold
    quantity: The handicap at which the order parameter reaches 1/2, without swaps
    table: boundary
    value: threshold
    at: {swaps: 0}
    at_least: 0.01
  frozen:
    statement: Beyond it, only the odd species are left
    table: uneven_cycle
    value: order_parameter
    at: {swaps: 0, handicap: largest}
    at_least: 0.95
