"""What the paper claims."""

from pathlib import Path

from rpscore.claims.declaration import Claim, read_claim
from rpscore.config.reading import read_config

SOURCE = "Reichenbach, Mobilia and Frey, Phys. Rev. Lett. 99, 238105"


def paper_claims() -> dict[str, Claim]:
    """By name."""
    given = read_config(Path(__file__).with_name("claims.yaml"))
    return {name: read_claim(own) for name, own in given.items()}
