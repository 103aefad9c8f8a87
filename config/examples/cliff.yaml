# What happens to five competing species when one of them loses a prey? The game is
# rock-paper-scissors-lizard-Spock, stated as Dave Cliff's program ESCG_Python states it. The sweep
# `cliff` repeats his sample run. The sweep `ablated` removes one arc of the network of who beats
# whom, so that rock no longer beats scissors.
#
# The time of `ablated` is chosen for this example, and is a tenth of the source's shortest.
title: Cliff's five species, with one arc removed
source: Cliff, Chaos Solitons Fractals 190 (2025), arXiv:2410.03807, and the sample data of his code
results: results/cliff
sweeps:
  cliff: &cliff   # &cliff gives these keys a name
    parameters: {M: 1e-6, generations: 10000, arc: 1}
    game:
      species: [rock, lizard, spock, scissors, paper]
      matrix:                     # 1 where the row beats the column
        - [0, 1, 0, arc, 0]
        - [0, 0, 1, 0, 1]
        - [1, 0, 0, 1, 0]
        - [0, 1, 0, 0, 1]
        - [1, 0, 1, 0, 0]
      outcome: removal
    mu: 2 * 1   # his rates are 1, and either site of a pair may act
    sigma: 2 * 1
    epsilon: 2 * M * N
    time: generations / (1 + 1 + epsilon)
    L: 200
    boundary: closed
    start: equal
    replicas: 32
    measure: [vacancy_density, like_neighbours, survivor_count]
  ablated:
    <<: *cliff   # this copies the keys of the sweep above
    parameters: {M: [1e-6, 1e-5, 1e-4, 1e-3], generations: 10000, arc: [0, 1]}
    replicas: where(arc, 32, 8)
    measure: [survivor_count]

claims:
  vacancies:
    statement: His run has a vacancy density of 0.0631
    table: cliff
    value: vacancy_density
    expected: 0.0631
    tolerance: 0.0015
    reason: Three standard errors of his sample
  like_neighbours:
    statement: In it, 77.3% of neighbours are alike
    table: cliff
    value: like_neighbours
    expected: 0.7729
    tolerance: 0.0048
    reason: The same
  ablation:
    statement: Without one arc, species are lost much sooner
    table: ablated
    value: survivor_count
    at: {M: 1e-6, arc: 1}
    minus: {at: {arc: 0}}
    at_least: 0.5
