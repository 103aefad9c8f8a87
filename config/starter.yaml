# Run this with `rpscore run`, then open results/report.html. `rpscore plan` shows what it costs.
# Edit it and run again: only what is new is simulated.
seed: 1
results: results                  # the output folder

sweeps:
  # How likely is a species to die out, as individuals move faster?
  mobility:
    model: lattice                # or spde, drde, cgle, well_mixed, sde, rate_equations
    L: [20, 40]                   # a value, a list or a range; the sweep is their product
    D: {from: 1e-5, to: 1e-3, points: 7, spacing: log}
    mu: 1                         # rate of reproduction
    sigma: 1                      # rate of selection
    replicas: 512
    time: N                       # a number, or N (the number of sites), or a multiple such as 10N
    measure: [extinction_probability]

  # Do the lattice and the stochastic PDE make the same spirals?
  spirals:
    model: [lattice, spde]
    L: 300
    D: 3e-5
    replicas: 3                   # an interval needs two or more
    time: 600
    measure: [wavelength, frequency, spiral_count]
