# config.yaml in miniature: every figure and table, from runs too small to judge the paper by.
title: The paper in miniature
seed: 2007
results: results/quick
paper: true

sweeps:
  patches: {L: 60, D: 3e-5, time: 400, replicas: 4, measure: [vacancy_density]}
  spirals:
    model: [lattice, spde, drde]
    L: 200
    D: 6e-5
    time: 600
    frames: 20
    replicas: 2
    measure: [spiral_count, spiral_density, wavelength, frequency, wave_speed,
              correlation_function, autocorrelation, cross_correlation]
  continuum: {model: [lattice, spde, drde], D: 6e-5, epsilon: [1.2, 4.8], time: 600, frames: 20, replicas: 2, measure: [wavelength, frequency, wave_speed]}
  inset: {D: 1e-4, epsilon: [1, 5], time: 200, replicas: 8, measure: [correlation_length]}
  inset_spde: {model: spde, L: 200, D: 1e-4, time: 200, replicas: 8, measure: [correlation_length]}
  wavelengths: {model: spde, L: 500, D: 6e-5, mu: [0.5, 1, 2], start: fixed_point, time: 600, frames: 20, replicas: 2, measure: [wavelength]}
  scaling:
    D: [3e-5, 6e-5]
    epsilon: 5
    time: 600
    frames: 20
    replicas: 2
    measure: [correlation_length, wavelength, spiral_count, spiral_density]
  noise: {model: spde, L: [200, 2000], D: 6e-5, time: 600, frames: 20, replicas: 2, measure: [spiral_density]}
  extinction: {L: [20, 40], D: &mobilities [3e-5, 1e-4, 3e-4, 1e-3], time: N, replicas: 512, measure: [extinction_probability]}
  threshold: {L: [20, 40], D: *mobilities, time: N, replicas: 1024, measure: [critical_mobility]}
  threshold_mu: {L: [20, 40], D: *mobilities, mu: [0.5, 1], start: fixed_point, time: N, replicas: 512, measure: [critical_mobility]}
  limit: {model: drde, D: 2e-4, time: 500, measure: [spiral_limit]}
  cycles: {model: rate_equations, amplitude: 0.001, time: 200, samples: 1000}
  populations:
    model: [well_mixed, sde]
    dim: 1
    L: [64, 512]
    time: 200
    replicas: 64
    measure: [extinction_probability, extinction_time]
  line: {dim: 1, L: 300, epsilon: [0, 2, 200], time: [50, 100, 200], replicas: 16, measure: [domain_size, extinction_probability]}
  line_size: {dim: 1, L: [100, 1000], epsilon: 2, time: 200, replicas: 16, measure: [extinction_probability]}
  line_noise: {model: [lattice, spde], dim: 1, D: 1e-5, epsilon: [2, 8], time: [50, 200], replicas: 4, measure: [domain_size]}
  line_history: {dim: 1, L: 300, epsilon: [0, 2, 200], time: 200, frame_interval: 2}
  front: {model: [drde, cgle], dim: 1, D: 1e-6, start: local, time: 600, measure: [front_speed]}
  scrolls: {dim: 3, L: 48, D: 2e-4, time: 200, replicas: 2, measure: [filament_count]}
