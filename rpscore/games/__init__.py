"""Games: the species, and the reactions among them.

A site is in one state: 0 if it is empty, or else the number of a species, from 1 on. A reaction
such as `A + B -> A + 0 at sigma` changes the states of one to three sites. `Rules` are a game as it
was written, with names in its rates. A `Game` has numbers for those names, and is what every model
simulates. A schedule makes a rate step through a list of values in time. A phase is the game that
holds between two such steps.

- `game_key.py` reads the key `game`, and `bundled_games.py` has the games that it can name.
  `own_rates.py` gives a species of those a rate of its own.
- `reaction_text.py` parses a reaction and expands its wildcards, and `species_sets.py` reads sets.
- `matrices.py` makes reactions of a dominance matrix, and `payoffs.py` of a payoff matrix, which
  `payoff_keys.py` reads.
- `rules.py` defines `Rules`, and builds a `Game` from them and from the `surroundings.py`.
- `game.py` defines `Game` and `Reaction`, and works out who beats whom. `reachability.py` finds
  which species can arise from which. `cycles.py` finds an order in which each species beats the
  next.
- `peak_rates.py` checks each rate that varies, and finds its largest value on a space.
  `rate_variables.py` lists the values at which it must be tried.
- `schedules.py` says when schedules step, and whether samples lock onto their period.
- `mean_field.py` gives any game's rate equations, and `theory.py` the closed forms for May-Leonard.
- `species_groups.py` lets measurements count several species as one.

To add a bundled game, list it in `bundled_games.py`. A new kind of reaction also needs a name in
`Reaction.features`, so that the models that cannot represent it refuse it.
"""
