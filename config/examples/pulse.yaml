# Can a species profit from a disaster that strikes only itself? Three species play
# rock-paper-scissors, and also die at a constant rate. From t = 500, the death rate of A is raised
# by `height` for the time `width`. The phase diagram shows which species survive that pulse.
#
# The rates, the size and the times are chosen for this example.
title: A pulse of deaths
source: Chatterjee et al., Sci. Rep. 13, 20740 (2023)
results: results/pulse
sweeps:
  pulse:
    game:
      species: [A, B, C]
      cyclic: [A + 0 -> A + A at 0.4, A + B -> A + 0 at 0.2, A -> 0 at 0.1]
      reactions: [A -> 0 at pulse]
    schedules: {pulse: {values: [0, height, 0], at: [500, 500 + width]}}
    parameters: {height: {from: 0.05, to: 0.4, points: 8}, width: {from: 10, to: 80, points: 8}}
    L: 100
    epsilon: 0
    time: 3000
    replicas: 16
    measure: [survivor_sets, survival_probability]
claims:
  sole_survivor:
    statement: For some pulses, the species that was struck is the only one to survive
    quantity: The largest chance that A outlives its predator C
    value: survival_probability_A - survival_probability_C
    take: largest
    at_least: 0.1
