"""The models. Each is a subclass of `ModelPoint`, and importing its module here registers it.

Importing this package compiles nothing: a model imports its engine only to start it.
"""

from rpscore.models.point import MODELS
import rpscore.models.lattice.lattice_model
import rpscore.models.fields.field_models
import rpscore.models.mixed.mixed_models

__all__ = ["MODELS"]
