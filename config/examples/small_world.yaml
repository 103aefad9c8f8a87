# How many shortcuts make a whole population oscillate in step? The cyclic Lotka-Volterra game is
# played on a lattice in which some partners are far away. These shortcuts are either fixed
# (`rewired`, or quenched) or drawn anew for each event (`long_range`, or annealed). Two analyses
# find the share of shortcuts at which the global oscillation sets in.
#
# The size, the time and the shares are chosen for this example.
title: Global oscillations on small worlds
source: Szabó, Szolnoki and Izsák, J. Phys. A 37, 2599 (2004)
results: results/small_world
sweeps:
  annealed:
    <<: &world   # &world gives these keys a name
      game: lotka_volterra
      L: 200
      epsilon: 0
      time: 1500
      replicas: 4
      measure: [oscillation_amplitude, survivor_count]
    long_range: [0, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.14, 0.2, 0.3]
    replicas: where(long_range > 0.25, 32, 4)
  quenched:
    <<: *world   # this copies them
    rewired: [0, 0.02, 0.04, 0.07, 0.1, 0.14, 0.2, 0.3]

analyses:
  onset_annealed: {table: annealed, threshold: oscillation_amplitude, in: long_range, level: 0.1, between: [0, 0.2]}
  onset_quenched: {table: quenched, threshold: oscillation_amplitude, in: rewired, level: 0.1}

claims:
  onset:
    statement: The oscillation sets in only above a threshold in the fixed shortcuts
    quantity: The share of them at which its amplitude reaches 0.1
    table: onset_quenched
    value: threshold
    at_least: 0.02
  quiet:
    statement: Below a threshold in the fixed shortcuts, there is no global oscillation
    table: quenched
    value: oscillation_amplitude
    at: {rewired: 0.02}
    at_most: 0.05
    reason: Noise alone gives a few hundredths
  quenched:
    statement: Above it there is a limit cycle
    table: quenched
    value: oscillation_amplitude
    at: {rewired: largest}
    at_least: 0.1
  annealed:
    statement: Shortcuts that are drawn anew give one too
    table: annealed
    value: oscillation_amplitude
    at: {long_range: 0.1}
    at_least: 0.1
  absorbed:
    statement: Above a second threshold in those, it grows until one species is left
    table: annealed
    value: survivor_count
    at: {long_range: largest}
    at_most: 1.5
