# Does a patchy environment change how long species coexist? In this May-Leonard game on small
# lattices, each site has its own random rate of selection, which is fixed for a run (quenched
# disorder). The study compares the mean extinction times with and without that disorder.
#
# The distribution of the rates, the sizes and the two mobilities are chosen for this example.
title: Quenched disorder and extinction times
source: He, Mobilia and Täuber, Eur. Phys. J. B 82 (2011), arXiv:1101.4963
results: results/random_rates
sweeps:
  random_rates:
    maps: {luck: {uniform: [-1, 1]}}   # a random number for each site
    parameters: {spread: [0, 0.5]}
    sigma: 1 + spread * luck
    densities: [0.25, 0.25, 0.25]
    L: [10, 14, 20, 28]
    D: [3e-4, 1e-2]
    time: 1e5
    replicas: 2048
    measure: [extinction_time, survival_curve]

analyses:
  growth: {fit: extinction_time * (2 + epsilon), against: L, at: {D: largest}, law: power}

claims:
  disorder:
    statement: Disorder hardly changes the mean extinction time
    value: extinction_time
    at: {L: 20, D: smallest, spread: 0.5}
    divided_by: {at: {spread: 0}}
    expected: 1
    tolerance: 0.1
  linear:
    statement: At high mobility that time grows linearly with the number of sites
    quantity: Exponent in L of the mean time in Monte Carlo steps, at one D
    table: growth
    value: b
    at: {spread: 0.5}
    expected: 2
    tolerance: 0.4
    reason: 20%. In units of the reactions' time it grows far more slowly
