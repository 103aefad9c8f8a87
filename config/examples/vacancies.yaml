# Can empty sites end the coexistence of four species? The species invade one another in a cycle,
# and hop into empty sites, whose share v never changes. With enough empty sites, two species that
# do not attack each other mix, and shield each other from their predators. An analysis finds that
# threshold in v.
#
# The size and the time are chosen for this example.
title: A threshold in the share of empty sites
source: Szabó and Sznaider, Phys. Rev. E 69, 031911 (2004)
results: results/vacancies
sweeps:
  vacancies:
    game:
      species: [A, B, C, D]
      cyclic:
        - A + B -> A + A at 1
        - A + 0 -> 0 + A at 1
    parameters: {v: {from: 0.01, to: 0.12, points: 12}, each: (1 - v) / 4}
    densities: [each, each, each, each]
    L: 80
    epsilon: 0
    time: 50000
    replicas: 32
    measure: [survivor_count, survivor_sets]

analyses:
  ordering: {threshold: survivor_count, in: v, level: 3, precision: 0.002}

claims:
  threshold:
    statement: The threshold is at a share of 0.0623
    table: ordering
    value: threshold
    expected: 0.0623
    tolerance: 0.0062
    reason: 10%, since half the replicas order at a share that depends on the size and the time
  coexistence:
    statement: With few empty sites, all four species coexist
    table: vacancies
    value: survivor_count
    at: {v: 0.02}
    at_least: 3.5
  ordering:
    statement: Above a threshold, two are left
    table: vacancies
    value: survivor_count
    at: {v: largest}
    expected: 2
    tolerance: 0.5
