"""The colours of a snapshot's sites, and their names in a legend, worked out on plain arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb, to_rgba_array

from rpscore.models import MODELS
from rpscore.models.point import Trait
from rpscore.plots import style
from rpscore.starts.frames import FEW_SPECIES

_COLOURS = to_rgba_array(["black", *style.SPECIES_COLOURS])[:, :3].astype(np.float32)


def is_amplitude(attrs: Mapping[Any, Any]) -> bool:
    """Whether the field of a run with these attributes is a complex amplitude, not densities."""
    model = MODELS.get(attrs["parameters"].get("model"))
    return bool(model and Trait.AMPLITUDE in model.traits)


def site_colours(
    attrs: Mapping[Any, Any], values: np.ndarray, are_states: bool, removed: np.ndarray | None
) -> np.ndarray:
    """Return the RGB colour of each site, for a run with the attributes `attrs`.

    `values` has each site's state, or else its densities along the last axis, which give a mixture
    of the species' colours. Empty sites are black, and those in the mask `removed` are grey.
    """
    if are_states:
        colours = _COLOURS.take(values, 0)
    else:
        if is_amplitude(attrs):
            values = _as_densities(values[..., :1] + 1j * values[..., 1:])
        colours = np.clip(values @ _COLOURS[1 : values.shape[-1] + 1], 0, 1)
    if removed is not None:
        colours[..., removed, :] = to_rgb(style.REMOVED)
    return colours


def _as_densities(amplitude: np.ndarray) -> np.ndarray:
    """Turn a complex amplitude into three densities that peak at different phases, to draw it."""
    turned = amplitude * np.exp(1j * np.pi * (1 / 6 - 2 * np.arange(3) / 3))
    return (1 + 1.9 * turned.real / max(np.abs(turned).max(), 1e-30)).clip(0) / 3


def named_colours(
    attrs: Mapping[Any, Any], species: list[Any], is_full: bool, has_removed_sites: bool
) -> list[tuple[str, str]]:
    """List the (name, colour) of each entry in the legend of a run's pictures.

    `is_full` says that no site is ever empty. A game with very many species gets no legend.
    """
    names = list("ABC") if is_amplitude(attrs) else list(map(str, species))
    if len(names) > FEW_SPECIES:
        return []
    keys = list(zip(names, style.SPECIES_COLOURS, strict=False))
    if not (is_amplitude(attrs) or is_full):
        keys.append(("empty site" if "empty" in names else "empty", "black"))
    if has_removed_sites:
        keys.append(("removed site" if "removed" in names else "removed", style.REMOVED))
    return keys
