"""Wraps a user's function as a measurement. Their code runs only when the measurement is taken."""

import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from rpscore.errors import MeasurementError
from rpscore.measurements.declaration import ANY_AMOUNT, MEASUREMENTS, SIGNED, Measurement, Needs
from rpscore.measurements.run_data import Curve, Replica, Unmeasurable
from rpscore.models.point import Trait

PICKLED = ".function"  # the suffix of a file that hands a pickled function to the workflow
_WHAT_TO_RETURN = "a number, a dict of numbers, a pandas Series or a DataArray of one dimension"


@dataclass(frozen=True)
class UserFunction:
    """A measuring function of the user's, which `digest` identifies.

    It is either in the file `path`, whose `content` is kept as it was at planning, or `given`
    directly.
    """

    name: str
    digest: str
    path: str = field(default="", compare=False)
    content: bytes = field(default=b"", compare=False, repr=False)
    given: Callable[[Any], Any] | None = field(default=None, compare=False)

    @cached_property
    def _function(self) -> Callable[[Any], Any]:
        """The user's callable, which is unpickled or loaded from its source file on first use."""
        if self.given:
            return self.given
        if self.path.endswith(PICKLED):
            import cloudpickle

            search_path, pickled = cloudpickle.loads(self.content)
            sys.path += [folder for folder in search_path if folder not in sys.path]
            return cloudpickle.loads(pickled)
        module = types.ModuleType(f"rpscore_own_{self.digest}")
        module.__file__, sys.modules[module.__name__] = self.path, module
        sys.path.append(str(Path(self.path).parent))  # for the files beside it
        exec(compile(self.content, self.path, "exec"), vars(module))
        return getattr(module, self.name)

    def __call__(self, replica: Replica) -> float | Curve:
        """Call the user's function on the replica's Dataset, and return its number or curve."""
        dataset = _dataset_of(replica)
        try:
            returned = self._function(dataset)
        except (Exception, SystemExit) as error:
            raise MeasurementError(
                f"{self.name} failed{self._error_location(error)}: {error!r}"
            ) from error
        try:
            return _outcome(returned)
        except (TypeError, ValueError):
            raise MeasurementError(
                f"{self.name} returned {_kind_of(returned)}, and must return {_WHAT_TO_RETURN}"
            ) from None

    def _error_location(self, error: BaseException) -> str:
        """Return " in <file>, line <n>" for the user's last line in the error's traceback.

        Lines of the libraries that the user's code called are passed over.
        """
        calls = [
            call for call in traceback.extract_tb(error.__traceback__) if call.filename != __file__
        ]
        in_users_file = [call for call in calls if call.filename == calls[0].filename]
        return f" in {in_users_file[-1].filename}, line {in_users_file[-1].lineno}" if calls else ""


Asked = str | UserFunction  # an item of the key `measure`


def measurement_of(asked: Asked) -> Measurement:
    """Return the built-in measurement of this name, or declare a user's function as a measurement.

    The latter gets no axis, since only its results show whether it gives a number or a curve.
    """
    if isinstance(asked, str):
        return MEASUREMENTS[asked]
    return Measurement(
        name=asked.name,
        function=asked,
        label=asked.name.replace("_", " "),
        needs=Needs.FRAME,
        traits=Trait.NONE,
        geometric=False,
        bounds=SIGNED,
        gaps="where the function gave none",
        source=asked.digest,
        short_lived=ANY_AMOUNT,
    )


def _dataset_of(replica: Replica) -> Any:
    """Build the Dataset for a user's function: a run of `simulate`, with one replica picked."""
    import xarray as xr

    run, space = replica.run, replica.space
    names = run.species if Trait.DENSITIES in run.model.traits else ["z_A", "z_B"]
    variables: dict[str, Any] = {
        "density": (("time", "species"), run.density[replica.number].copy())
    }
    coords = {"time": np.atleast_1d(run.read("time")), "species": names}
    if run.frames is not None:
        frames = np.stack([replica.frame(index) for index in range(replica.last + 1)])
        name, layers = ("state", ()) if run.has_states else ("field", ("species",))
        variables[name], coords["frame"] = (
            (("frame", *layers, *space.axis_names), frames),
            run.frame_times,
        )
    if "extinction_time" in run:
        variables["extinction_time"] = run.read("extinction_time")[replica.number]
    variables |= run.space_variables(replica.number)
    attrs = {name: value for name, value in run.attrs.items() if name != "file_sizes"}
    return xr.Dataset(variables, coords, attrs | {"transient": run.transient})


def _outcome(returned: Any) -> float | Curve:
    """Convert what a user's function returned into a number or a `Curve`.

    A dict, a Series or a DataArray of one dimension becomes a curve. Anything unsuitable raises
    `TypeError` or `ValueError`, and a result with no finite value raises `Unmeasurable`.
    """
    if isinstance(returned, Mapping):
        labels, values, name = list(returned), list(returned.values()), "label"
    elif getattr(returned, "ndim", 0) == 1 and hasattr(returned, "dims"):
        (name,) = returned.dims
        labels, values = returned[name].values.tolist(), returned.values
    elif getattr(returned, "ndim", 0) == 1 and hasattr(returned, "index"):
        labels, values, name = returned.index.tolist(), returned.values, returned.index.name
    elif np.ndim(returned) == 0 and isinstance(np.asarray(returned).item(), Real):
        if not np.isfinite(number := float(returned)):
            raise Unmeasurable(f"the function gave {number}")
        return number
    else:
        raise TypeError
    are_numbers = all(isinstance(label, Real) for label in labels)
    axis = np.array(labels, float if are_numbers else str)
    numbers = np.array([float(value) for value in values])
    if len(set(axis)) < len(axis):
        raise ValueError
    if not np.isfinite(numbers).any():
        raise Unmeasurable("the function gave no finite value")
    order = np.argsort(axis) if are_numbers else slice(None)
    return Curve(
        axis[order], np.where(np.isfinite(numbers), numbers, np.nan)[order], str(name or "index")
    )


def _kind_of(returned: Any) -> str:
    """Describe the type and shape of what a user's function returned, for an error message."""
    shape = getattr(returned, "shape", None)
    return (
        "nothing"
        if returned is None
        else type(returned).__name__ + (f" of shape {shape}" if shape else "")
    )
