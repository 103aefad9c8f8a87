"""Finds the Snakemake profile that `rpscore run --profile` names."""

from pathlib import Path

from rpscore._files import bundled

_BUNDLED = "local", "pbs", "slurm"


def located_profile(name: str) -> str:
    """Return what to give Snakemake as its profile. The user's own comes before a bundled one.

    A folder of that name without a profile in it, such as one for Slurm's logs, is passed over.
    """
    if name not in _BUNDLED:
        return name
    from snakemake.cli import get_appdirs, get_profile_dir  # slow to import

    standard = get_appdirs()
    for folder in (Path.cwd(), standard.user_config_dir, standard.site_config_dir):
        if get_profile_dir(candidate := str(Path(folder, name))):
            return candidate
    return str(bundled("profiles", name))
