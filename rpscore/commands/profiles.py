"""Finds the Snakemake profile that `rpscore run --profile` names."""

from pathlib import Path

from rpscore._files import bundled

_BUNDLED = "local", "pbs", "slurm"


def located_profile(name: str) -> str:
    """Return what to pass to Snakemake for the profile with this name.

    The name of a bundled profile becomes a path: to the user's profile of that name if there is
    one, and else to ours. A folder of that name without a profile in it, such as one for Slurm's
    logs, is passed over. Any other name is left for Snakemake to find.
    """
    if name not in _BUNDLED:
        return name
    from snakemake.cli import get_appdirs, get_profile_dir  # slow to import

    app_dirs = get_appdirs()
    for folder in (Path.cwd(), app_dirs.user_config_dir, app_dirs.site_config_dir):
        if get_profile_dir(candidate := str(Path(folder, name))):
            return candidate
    return str(bundled("profiles", name))
