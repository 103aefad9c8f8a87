# Is the motion of spirals chaotic? Two runs of the May-Leonard game get the same random numbers,
# and differ at the start at a single site. The Hamming distance, which is the fraction of sites at
# which the two runs differ, shows how fast that difference spreads.
#
# The size and the mobilities are chosen for this example.
title: Chaos, measured by the Hamming distance
source: Bazeia, Pereira, Brito, de Oliveira and Ramos, Sci. Rep. 7 (2017), arXiv:1702.04438
results: results/chaos
sweeps:
  chaos:
    L: 150
    epsilon: [0.5, 2]
    time: 1000
    samples: 1000
    replicas: 32
    # The first few events decide whether the difference heals, so replicas share none.
    streams: 32
    measure: [hamming_distance, maxima_density]

claims:
  divergence:
    statement: Runs from almost the same start end up far apart
    value: hamming_distance
    take: smallest
    at_least: 0.25
    reason: Ten thousand times the difference at the start
