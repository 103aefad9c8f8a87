# Can a small refuge preserve the species of a whole landscape? In this May-Leonard game A is a weak
# predator, so that species are soon lost. But in a strip of the width `refuge`, all three species
# are equally strong. The study measures how wide that strip must be to prevent an extinction.
#
# The weakness of A, the size and the mobility are chosen for this example.
title: Two habitats, one of which rescues the other
source: Serrao and Täuber, Eur. Phys. J. B 94 (2021), arXiv:2105.08126
results: results/two_habitats
sweeps:
  two_habitats:
    game:
      species: [A, B, C]
      cyclic:
        - A + B -> A + 0 at sigma_A
        - A + 0 -> A + A at 1
    parameters: {refuge: [0, 0.125, 0.25, 0.5]}
    # The coordinate x runs from 0 to 1 along the longer side.
    rates: {sigma_A: "where(x < refuge, 1, 0.1)", sigma_B: 1, sigma_C: 1}
    densities: [0.25, 0.25, 0.25]
    shape: [128, 256]
    epsilon: 1
    time: 800
    replicas: 64
    streams: 8
    measure: [mean_density, extinction_probability]

claims:
  alone:
    statement: By itself, a strongly asymmetric habitat soon loses species
    value: extinction_probability
    at: {refuge: 0}
    at_least: 0.8
  rescued:
    statement: Beside even a much smaller symmetric one, it keeps them
    value: extinction_probability
    at: {refuge: 0.25}
    at_most: 0.2
