# When are spirals stable? Each site is a well-mixed patch of many individuals, with selection,
# replacement and mutation. As the rate of replacement falls, the waves pass through four phases:
# broken everywhere, broken far from their cores, stable spirals, and spirals that annihilate. The
# sweep `field` solves stochastic partial differential equations (`spde`), which can follow the
# waves for longer. The sweep `patches` simulates the individuals.
#
# The rates and the sizes are chosen for this example.
title: Phases of spirals in a metapopulation
source: Szczesny, Mobilia and Rucklidge, EPL 102, 28012 (2013)
results: results/metapopulation
sweeps:
  field: &phases   # &phases gives these keys a name
    model: spde
    game: may_leonard_extended
    rates: {replacement: [0, 0.6, 1.2, 1.8], mutation: 0.02}
    L: 128
    capacity: 4096   # the individuals that a patch can hold
    epsilon: 1
    start: fixed_point
    resolution: coarse
    time: 5000
    frames: 1
    replicas: 8
    measure: [correlation_length, spiral_count, oscillation_amplitude]
  patches:
    <<: *phases   # this copies the keys of the sweep above
    model: lattice
    L: 64
    capacity: 32
    epsilon: 0.5
    time: 400
    replicas: 2

claims:
  stable:
    statement: There is a phase of stable spirals
    table: field
    value: spiral_count
    at: {replacement: 0.6}
    at_least: 2
  unstable:
    statement: In another, the waves break up
    table: field
    value: correlation_length
    at: {replacement: 1.8}
    divided_by: {at: {replacement: 0.6}}
    at_most: 0.8
  annihilation:
    statement: In another, spirals annihilate and each species in turn dominates everywhere
    table: field
    value: oscillation_amplitude
    at: {replacement: 0}
    at_least: 0.1
    reason: Waves alone leave the mean densities almost still
