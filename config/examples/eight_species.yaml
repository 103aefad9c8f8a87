# Which alliance wins among eight species? Each species invades the next round a ring, and also the
# next but one, at the rate `alpha`. That makes two cycles of four species, A C E G and B D F H. Two
# more invasions, at the rate `beta`, make the first cycle uneven. Multispin coding simulates the
# 256 points of the phase diagram together.
#
# The extra invasions, the size and the time are chosen for this example.
title: A phase diagram of eight species
source: Park, Chen and Szolnoki, Chaos Solitons Fractals 166 (2023)
results: results/eight_species
sweeps:
  eight_species:
    game:
      species: [A, B, C, D, E, F, G, H]
      cyclic:
        - A + B -> A + A at 1
        - A + C -> A + A at alpha
      reactions:
        - A + E -> A + A at beta
        - C + G -> C + C at beta
    rates:
      alpha: {from: 1/16, to: 1, points: 16}
      beta: {from: 1/16, to: 1, points: 16}
    start: equal
    L: 200
    epsilon: 0
    time: 3000
    replicas: 4
    measure: [survivor_sets, mean_density, survivor_count]

claims:
  equals_prevail:
    statement: In most cases, the alliance of equally strong members prevails
    quantity: The share of B, D, F and H, averaged over the diagram
    value: mean_density_B + mean_density_D + mean_density_F + mean_density_H
    take: mean
    at_least: 0.5
