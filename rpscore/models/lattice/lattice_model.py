"""The lattice model as a config sees it: its keys, and the layout that each point gets."""

from dataclasses import replace
from typing import ClassVar

from rpscore.keys.converters import or_formula, whole
from rpscore.keys.key import NUMBER, Key
from rpscore.models.lattice.lattice_point import LatticeModelPoint
from rpscore.models.lattice.layouts.choice import LAYOUTS, with_layout
from rpscore.models.lattice.layouts.scalar import Scalar
from rpscore.models.lattice.words import LANES
from rpscore.models.point import Request

_COSTLY_WORK = 1e9  # nanoseconds
_LAYOUT_NAMES = ("auto", *LAYOUTS)


class LatticeModel(LatticeModelPoint):
    """At most one individual in each place. Neighbours react, and exchange places."""

    name = "lattice"  # This registers the class as the model, in place of its base class.
    represents = frozenset(
        {"shape", "neighbours", "graph", "rewired", "long_range", "capacity", "removed", "maps"}
        | {
            "three sites",
            "within",
            "near",
            "degree",
            "near with a radius",
            "maps or coordinates",
            "schedules",
        }
    )
    keys: ClassVar = {
        "layout": Key.among(
            "layout",
            _LAYOUT_NAMES,
            "How the lattice uses multispin coding, which updates many lattices at once, one in"
            " each bit (or lane) of a machine word. With `points`, a lane is a replica of any grid"
            " point. With `replicas` and `wide`, it is a replica of one point. With `tiles`, it is"
            " a tile of one large lattice, which is the only layout that is not exact. `scalar`"
            " updates one lattice at a time, and `auto` chooses a layout for each point.",
            default="auto",
        ),
        "tile": Key(
            "The smallest side, in sites, of the tiles into which the layout `tiles` cuts a large"
            " lattice. It is at least 3. By default it is 64, 16 or 8 in 1, 2 or 3 dimensions.",
            or_formula(whole(3, 2**31)),
            NUMBER,
        ),
        "streams": Key(
            f"The number of independent sequences of random events, from 1 to {LANES}, among which"
            " a batch of replicas is divided. Replicas on one stream are weakly correlated, which"
            " the confidence intervals allow for. One stream is fastest, and more give tighter"
            " intervals. By default the number depends on the game, the duration and the number of"
            " replicas, and is usually 8 or fewer.",
            or_formula(whole(1, LANES)),
            NUMBER,
        ),
    }

    @classmethod
    def from_request(cls, request: Request) -> LatticeModelPoint:
        """Build the grid point in its layout, and refuse rates that are too slow to resolve.

        A point that is costly to simulate is marked as extensible, so that its runs can be
        continued later.
        """
        point = with_layout(Scalar.from_request(request), request)
        point.slow_rate.check(exposure=point.population * point.time * request.replicas)
        batch_work = point.work(min(request.replicas, point.first_batch_size))
        is_costly = batch_work * point.population * point.time >= _COSTLY_WORK
        return replace(point, extensible=True) if is_costly else point
