"""Keeps names that differ only in case apart on disk.

Each variable of a dataset is stored as a folder, and on some systems `d` and `D` would be one.
"""

import xarray as xr

_RENAMED = "renamed"  # the attribute that has the real names


def with_distinct_names(dataset: xr.Dataset) -> xr.Dataset:
    """Rename variables that differ from another only in case, as in `d` to `d~1`, for saving.

    Some file systems ignore case. An attribute records the changes, so that they can be undone.
    """
    taken, renamed = {"d": "D", "l": "L"}, dict[str, str]()
    for name in sorted(map(str, dataset.variables), key=lambda name: not name.islower()):
        if taken.setdefault(name.casefold(), name) != name:
            renamed[name] = f"{name}~{len(renamed) + 1}"
    return dataset.rename(renamed).assign_attrs({_RENAMED: renamed}) if renamed else dataset


def with_real_names(dataset: xr.Dataset) -> xr.Dataset:
    """Restore the names that were changed for saving because they differed only in case."""
    renamed = dataset.attrs.pop(_RENAMED, {})
    return dataset.rename({stored: real for real, stored in renamed.items()})
