"""What the paper claims."""

from pathlib import Path

from rpscore.claims.declaration import Claim, read_claim
from rpscore.config.reading import read_config

SOURCE = "Reichenbach, Mobilia and Frey, Phys. Rev. Lett. 99, 238105"


def paper_claims() -> dict[str, Claim]:
    """Read the paper's claims from `claims.yaml`, and return them by name."""
    entries = read_config(Path(__file__).with_name("claims.yaml"))
    return {name: read_claim(entry) for name, entry in entries.items()}
