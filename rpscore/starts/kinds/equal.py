"""The start `equal`."""

from rpscore.errors import ConfigError
from rpscore.starts.kinds.fixed_point import FixedPoint
from rpscore.starts.start import Start, StartSettings


class Equal(Start):
    """A full, well-mixed system in which all species are equally common."""

    kind = "equal"

    @classmethod
    def from_settings(cls, settings: StartSettings) -> Start:
        """Return the uniform start with equal densities, so both spellings share their runs."""
        if settings.densities is not None:
            raise ConfigError("densities: `start: equal` sets the densities already")
        return FixedPoint(settings.equal_densities)
