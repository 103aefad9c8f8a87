"""The configs that come with rpscore, by name. This module imports nothing that is slow to load."""

from pathlib import Path

from rpscore._files import bundled

PAPER_CONFIGS = {"paper": "config.yaml", "quick": "quick.yaml", "large": "large.yaml"}
PAPER_CONFIGS |= {"threshold_200": "threshold_200.yaml"}


def studies() -> dict[str, Path]:
    """Return the config file of each example study in the gallery, by name."""
    return {path.stem: path for path in sorted(bundled("config", "examples").glob("*.yaml"))}


def bundled_configs() -> dict[str, Path]:
    """Return the file of each bundled config, by name: the example studies and the paper's."""
    return studies() | {name: bundled("config", file) for name, file in PAPER_CONFIGS.items()}
