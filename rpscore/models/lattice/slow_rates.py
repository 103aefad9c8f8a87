"""Rates that are too slow for the lattice, which chooses each event by 32 random bits."""

from typing import NamedTuple

from rpscore.errors import ConfigError
from rpscore.games.game import Game

# A rate is a whole number of steps, and may be off by one of them.
_STEPS_TO_WARN, _STEPS_TO_REFUSE = 100, 10
_NOTICEABLE_EVENTS = 0.05  # among all replicas
_REMEDY = "bring the slowest and the fastest rate, with epsilon, closer together"


class SlowRate(NamedTuple):
    """The slowest process of a point, beside the step in which the kernel resolves its rate."""

    process: str
    rate: float
    step: float

    @classmethod
    def of(cls, game: Game, epsilon: float, total_rate: float, in_two_stages: bool) -> "SlowRate":
        """Find the process that is resolved worst, where the 32 bits span `total_rate`.

        A kernel that works `in_two_stages` first chooses between exchanging and reacting, and then
        draws 32 more bits to choose among the reactions.
        """
        step = total_rate / 2**32
        found = [cls(f"epsilon = {epsilon:g}", epsilon, step)] if epsilon else []
        for phase in game.phases:
            if phase.reactions:
                slowest = min(phase.reactions, key=lambda reaction: reaction.rate)
                own_step = step
                if in_two_stages:
                    own_step = max(
                        game.fastest_rate / 2**32, step * slowest.rate / game.fastest_rate
                    )
                found.append(cls(repr(phase.describe(slowest)), slowest.rate, own_step))
        return min(found, key=lambda slow: slow.rate / slow.step, default=cls("", 1, 0))

    def check(self, exposure: float) -> None:
        """Refuse a badly resolved rate if that could show, in this many sites times time."""
        if self.rate < _STEPS_TO_REFUSE * self.step and self.rate * exposure > _NOTICEABLE_EVENTS:
            raise ConfigError(f"{self._cause}: {_REMEDY}")

    def caveats(self) -> list[str]:
        """Warn if the rate may be off by more than 1%."""
        if self.rate >= _STEPS_TO_WARN * self.step:
            return []
        effect = f"be off by {self.step / self.rate:.0%}" if self.rate > self.step else "act as 0"
        return [f"{self._cause}, so that rate may {effect}: {_REMEDY}"]

    @property
    def _cause(self) -> str:
        return (
            f"the lattice resolves rates in steps of {self.step:.1e} here, which is too coarse for"
            f" {self.process}"
        )
