# Above which birth rate does a population survive? In the contact process, the simplest model with
# an absorbing state, individuals give birth onto empty neighbouring sites at the rate b, and die at
# the rate 1. At the critical b, the population's lifetime is a power of the size L, and its density
# falls as a power of time. Two analyses find that rate and both exponents.
#
# The sizes are chosen for this example.
title: The contact process and its critical exponents
source: Marro and Dickman, Nonequilibrium Phase Transitions in Lattice Models (1999)
results: results/contact
sweeps:
  contact:
    <<: &process   # &process gives these keys a name
      game: {species: [X], reactions: [X + 0 -> 2X at b, X -> 0 at 1]}
      densities: {X: 1}
      epsilon: 0
    rates: {b: {from: 1.62, to: 1.67, points: 6}}
    L: [12, 24, 48]
    time: 5 * L^2
    replicas: 512
    measure: [median_extinction_time]
  decay:
    <<: *process   # this copies them
    rates: {b: 1.64877}
    L: 256
    time: 1000
    replicas: 64
    measure: [density_series]

analyses:
  critical_rate: {table: contact, threshold: median_extinction_time, in: b, by: scaling, precision: 0.1%}
  decay_law:
    table: decay
    fit: density_series_X
    against: t
    between: [100, 1000]
    law: [power, exponential]
    precision: 0.01

claims:
  threshold:
    statement: The population survives above a birth rate of 1.6488
    table: critical_rate
    value: threshold
    expected: 1.6488
    tolerance: 0.0033
    reason: 0.2%, which leaves room for the small sizes
  lifetime:
    statement: At that rate its lifetime grows as L to the power z = 1.76
    table: critical_rate
    value: exponent
    expected: 1.76
    tolerance: 0.09
    reason: 5%
  decay:
    statement: Its density falls as t to the power −0.451
    table: decay_law
    value: b
    at: {law: power}
    expected: -0.451
    tolerance: 0.023
    reason: 5%
