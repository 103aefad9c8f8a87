# A cycle of five species forms five-armed spirals. Try `game: lizard_spock` too, whose spirals have three arms.
results: results/five_species
sweeps:
  five_species:
    model: [lattice, spde]
    game: cycle_5
    L: 500
    D: 1e-5
    time: 1500
    replicas: 2
    measure: [spiral_count, wavelength, frequency]
