# Survival of the weakest. A is the slowest predator, and the larger the population, the likelier it is the last left.
results: results/weakest
sweeps:
  weakest:
    model: well_mixed
    game: lotka_volterra
    rates: {k_A: 0.4, k_B: 0.8, k_C: 1}
    dim: 1
    L: [30, 100, 300, 1000]
    time: 5N
    replicas: 512
    measure: [survival_probability, survivor_count]
