# Reichenbach, Mobilia and Frey, Phys. Rev. Lett. 99, 238105 (2007), with its supplement.
# The paper's figures and the scorecard find these sweeps by name. docs/reference/config.md explains every key.
title: Noise and correlations in the spatial rock-paper-scissors game
seed: 2007
results: results
paper: true

sweeps:
  # Fig. 1(a): slow exchange
  patches:
    L: 200
    D: 3e-6
    time: 1000
    replicas: 8
    measure: [vacancy_density, correlation_length]

  # Fig. 1(b-d) and Fig. 2
  spirals:
    model: [lattice, spde, drde]
    L: 1000
    D: 3e-6
    time: 1000
    frames: 20
    replicas: 4
    measure: [vacancy_density, spiral_count, spiral_density, wavelength, frequency, wave_speed,
              correlation_length, correlation_function, autocorrelation, cross_correlation]

  # More of the first lattices, and their waves on the way to the continuum
  spirals_lattice:
    L: 1000
    D: 3e-6
    time: 1000
    frames: 20
    replicas: 16
    measure: [wavelength, frequency, wave_speed]
  continuum:
    model: [lattice, spde, drde]
    D: 2e-5
    epsilon: [3, 12, 48]
    time: 800
    frames: 11
    frame_interval: 10
    replicas: 4
    measure: [wavelength, frequency, wave_speed]

  # The inset of Fig. 2
  inset:
    D: 5e-5
    epsilon: [0.25, 0.5, 1, 2, 5, 10, 16]
    time: 500
    replicas: 32
    measure: [correlation_length]
  inset_spde:
    model: spde
    L: 400
    D: 5e-5
    time: 500
    replicas: 32
    measure: [correlation_length]

  # Fig. 3
  wavelengths:
    model: spde
    L: 1000
    D: 3e-5
    mu: [0.1, 0.2, 0.5, 1, 2, 5]
    start: fixed_point
    resolution: coarse
    time: 2000
    frames: 20
    replicas: 3
    measure: [wavelength, frequency]

  # The square-root laws, and the density of spirals against D and against the noise
  scaling:
    D: [4e-6, 8e-6, 1.6e-5, 3.2e-5]
    epsilon: 8
    time: 1000
    frames: 11
    frame_interval: 10
    replicas: 8
    measure: [correlation_length, wavelength, spiral_count, spiral_density]
  noise:
    model: spde
    L: [300, 1000, 3000, 10000]
    D: 3e-5
    resolution: coarse
    time: 1000
    frames: 11
    frame_interval: 10
    replicas: 24
    measure: [wavelength, spiral_count, spiral_density]

  # Extinction. The curves differ by a few per cent where they merge, so the replicas go there.
  extinction:
    points:
      - {L: [20, 40, 70, 100], D: [2.5e-5, 5e-5, 1e-4, 1.41e-4, 2e-4, 2.83e-4, 4e-4, 5.66e-4]}
      - {L: [20, 40, 70], D: [8e-4, 1.13e-3]}
    time: N
    replicas: 512
    measure: [extinction_probability]
  threshold:
    L: [70, 140]
    D: [1e-4, 2.83e-4, 4e-4, 4.36e-4, 4.76e-4]
    time: N
    replicas: where(D < 3e-4, 512, 4096)
    measure: [critical_mobility]
  threshold_small:
    L: [35, 70]
    D: [2.83e-4, 4e-4, 4.76e-4, 5.66e-4, 6.73e-4, 8e-4, 1.13e-3, 1.6e-3]
    time: N
    replicas: where(D < 3e-4, 512, 8192)
    measure: [critical_mobility]
  threshold_mu:
    L: [50, 100]
    points:
      - {mu: 0.2, D: [1.19e-4, 1.68e-4, 2.38e-4]}
      - {mu: 0.5, D: [2.38e-4, 3.36e-4, 4.76e-4]}
      - {mu: 1, D: [4e-4, 4.76e-4, 5.66e-4, 8e-4, 1.13e-3]}
    start: fixed_point
    time: N
    replicas: 2048
    measure: [critical_mobility]
  # The same without noise
  limit:
    model: drde
    D: 1e-4
    mu: [0.2, 0.5, 1]
    start: cosine
    resolution: coarse
    time: 1000
    measure: [spiral_limit]

  # Without space
  cycles:
    model: rate_equations
    amplitude: 0.001
    time: 300
    samples: 3000
    measure: [species_density]
  populations:
    model: [well_mixed, sde]
    dim: 1
    L: [32, 128, 512, 2048, 8192]
    time: 200
    replicas: 256
    measure: [extinction_probability, extinction_time]

  # One dimension: no mixing, moderate mixing, and mixing above the threshold
  line:
    dim: 1
    L: 1000
    epsilon: [0, 10, 2000]
    time: [50, 100, 200, 400, 800]
    replicas: 128
    measure: [domain_size, extinction_probability]
  # Moderate mixing on longer rings, and with ever less noise at one D. A lattice costs as ε^(3/2),
  # so the SPDE goes on where it stops.
  line_size:
    dim: 1
    L: [500, 1000, 2000, 4000, 10000]
    epsilon: 10
    time: 800
    replicas: 128
    measure: [extinction_probability]
  line_noise:
    dim: 1
    D: 2.5e-8
    points:
      - {model: lattice, epsilon: [10, 40, 160], replicas: 12}
      - {model: spde, epsilon: [10, 40, 160, 640], replicas: 32}
    time: [200, 800]
    measure: [domain_size]
  line_history:
    dim: 1
    L: 1000
    epsilon: [0, 10, 2000]
    time: 800
    frame_interval: 2
  front:
    model: [drde, cgle]
    dim: 1
    D: 1e-6
    start: local
    time: 600
    measure: [front_speed, wavelength]

  # Three dimensions
  scrolls:
    dim: 3
    L: 180
    D: 4e-5
    time: 400
    frames: 14
    frame_interval: 10
    replicas: 3
    measure: [filament_count, filament_length, wavelength]
