root: index
subtrees:
  - caption: Tutorial
    entries:
      - file: tutorial/phase_boundary
      - file: tutorial/first_simulation
      - file: tutorial/game_to_boundary
      - file: tutorial/own_measurement
  - caption: How to
    entries:
      - file: how_to/games
      - file: how_to/spaces
      - file: how_to/rates
      - file: how_to/starts
      - file: how_to/files
      - file: how_to/conventions
      - file: how_to/sweeps
      - file: how_to/measure
      - file: how_to/thresholds
      - file: how_to/claims
      - file: how_to/figures
      - file: how_to/report
      - file: how_to/methods
      - file: how_to/stepping
      - file: how_to/viewer
      - file: how_to/running
      - file: how_to/cluster
      - file: how_to/upgrading
  - caption: Explanations
    entries:
      - file: explanation/trust
      - file: explanation/models
      - file: explanation/estimators
      - file: explanation/speed
      - file: explanation/comparison
      - file: explanation/paper
      - file: explanation/verification
      - file: explanation/performance
  - caption: Reference
    entries:
      - file: reference/config
      - file: reference/measurements
      - file: reference/commands
      - file: reference/python
      - file: reference/file_formats
      - file: reference/results
  - caption: Gallery and glossary
    entries:
      - file: gallery/index
        entries:
          - glob: gallery/*
      - file: glossary
  - caption: For contributors
    entries:
      - file: contributing/architecture
      - file: contributing/kernels
      - file: contributing/checks
