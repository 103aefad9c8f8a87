# Cyclic Lotka-Volterra on a ring without mixing: domains grow as t^(3/4).
results: results/coarsening
sweeps:
  coarsening:
    game: lotka_volterra
    dim: 1
    L: 60000
    epsilon: 0
    time: {from: 100, to: 3200, points: 6, spacing: log}
    replicas: 32
    measure: [domain_size]
