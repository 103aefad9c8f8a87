"""Detects rates that are too slow for the lattice, which chooses each event by 32 random bits."""

from typing import NamedTuple

from rpscore.errors import ConfigError
from rpscore.games.game import Game

# A rate is a whole number of steps, and may be off by one of them.
_STEPS_TO_WARN, _STEPS_TO_REFUSE = 100, 10
_NOTICEABLE_EVENTS = 0.05  # among all replicas
_REMEDY = "bring the slowest and the fastest rate, with epsilon, closer together"


class SlowRate(NamedTuple):
    """The worst resolved process of a grid point, with the step to which its rate is rounded."""

    process: str
    rate: float
    step: float

    @classmethod
    def of(cls, game: Game, epsilon: float, total_rate: float, in_two_stages: bool) -> "SlowRate":
        """Find the process whose rate is resolved worst, when 32 random bits span `total_rate`.

        A kernel that works `in_two_stages` first chooses between exchanging and reacting, and then
        draws 32 more bits to choose among the reactions.
        """
        step = total_rate / 2**32
        candidates = [cls(f"epsilon = {epsilon:g}", epsilon, step)] if epsilon else []
        for phase in game.phases:
            if phase.reactions:
                slowest = min(phase.reactions, key=lambda reaction: reaction.rate)
                reaction_step = step
                if in_two_stages:
                    reaction_step = max(
                        game.fastest_rate / 2**32, step * slowest.rate / game.fastest_rate
                    )
                candidates.append(cls(repr(phase.describe(slowest)), slowest.rate, reaction_step))
        return min(candidates, key=lambda slow: slow.rate / slow.step, default=cls("", 1, 0))

    def check(self, exposure: float) -> None:
        """Refuse a badly resolved rate, unless its process would hardly ever happen.

        `exposure` is the number of places times the simulated time, summed over all replicas.
        """
        if self.rate < _STEPS_TO_REFUSE * self.step and self.rate * exposure > _NOTICEABLE_EVENTS:
            raise ConfigError(f"{self._cause}: {_REMEDY}")

    def caveats(self) -> list[str]:
        """Return a warning if rounding to whole steps may change the rate by more than 1%."""
        if self.rate >= _STEPS_TO_WARN * self.step:
            return []
        effect = f"be off by {self.step / self.rate:.0%}" if self.rate > self.step else "act as 0"
        return [f"{self._cause}, so that rate may {effect}: {_REMEDY}"]

    @property
    def _cause(self) -> str:
        """The start of the message that tells the user which rate is too slow to resolve."""
        return (
            f"the lattice resolves rates in steps of {self.step:.1e} here, which is too coarse for"
            f" {self.process}"
        )
