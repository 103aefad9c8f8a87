# Which of two alliances gains ground? Each alliance is three species that invade one another in a
# cycle, and the two meet along a straight border. In the first alliance, a neighbouring predator
# can block an invasion. The speed of the border says which alliance is stronger.
#
# The form of the blocking and the rates are chosen for this example.
title: Alliances and the border between them
source: Szolnoki and Chen, arXiv:2403.14590 (2024)
results: results/alliances
sweeps:
  alliances:
    game:
      species: [A, B, C, D, E, F]
      cyclic:
        - A + B -> A + A at 1
      reactions:
        # The function near(E) is the share of the neighbours that are E.
        - A + C -> A + A at alpha * (1 - block * near(E))
        - C + E -> C + C at alpha * (1 - block * near(A))
        - E + A -> E + E at alpha * (1 - block * near(C))
        - B + D -> B + B at 0.5
        - D + F -> D + D at 0.5
        - F + B -> F + F at 0.5
    rates: {alpha: [0.3, 0.4, 0.5, 0.6, 0.8, 1], block: [0, 1]}
    # Each alliance is measured as one species.
    groups: {first: [A, C, E], second: [B, D, F]}
    start: stripes
    shape: [128, 256]
    epsilon: 0
    time: 400
    replicas: 128
    measure: [interface_speed, interface_width]

claims:
  faster_wins:
    statement: The trio that rotates faster gains ground
    value: interface_speed * L
    at: {alpha: largest, block: 0}
    at_least: 0
  blocking_weakens:
    statement: Blocking weakens a trio
    value: interface_speed * L
    at: {alpha: 0.5, block: 1}
    at_most: 0
  compensated:
    statement: A faster rotation makes up for it
    value: interface_speed * L
    at: {alpha: largest, block: 1}
    at_least: 0
