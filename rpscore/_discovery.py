"""Imports every file of a package, so that adding a file is enough to register what it defines."""

import importlib
import pkgutil


def import_submodules(package_name: str) -> None:
    """Import all modules of a package, in the alphabetical order of their names."""
    package = importlib.import_module(package_name)
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package_name}.{module.name}")
