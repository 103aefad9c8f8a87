"""The game of a run, read back from the reactions that the run's attributes list as text."""

import math
from functools import lru_cache

from rpscore.games.game import Game
from rpscore.games.rules import parse_rules


@lru_cache(maxsize=1024)
def stored_game(species: tuple[str, ...], reactions: tuple[str, ...]) -> Game:
    """Build a game from the texts of a run's reactions, with scheduled rates at their means.

    The peak of a rate formula is not worked out here, so its `rate` is only its constant factor.
    """
    return parse_rules(species, reactions, max_length=math.inf).game(lambda name: name)
