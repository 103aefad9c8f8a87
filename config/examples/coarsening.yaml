# Cyclic Lotka-Volterra on a ring without mixing: domains grow as t^(3/4) in theory, and a little faster at these times.
results: results/coarsening
sweeps:
  coarsening:
    game: lotka_volterra
    dim: 1
    L: 1e6
    epsilon: 0
    time: [1e3, 3e3, 1e4, 3e4, 1e5]
    replicas: 8
    measure: [domain_size]
