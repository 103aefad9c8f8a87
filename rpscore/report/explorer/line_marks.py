"""The look of the report's lines. Each has its own marker and dashes, so none relies on colour."""

from rpscore.report.explorer.axes import Json, as_given

# The shapes are SVG paths within a square from -1 to 1, which serve both Vega and the legends.
CROSS = "M-1,-1L1,1M-1,1L1,-1"
_SHAPES = (
    "M-1,0A1,1 0 1 0 1,0A1,1 0 1 0 -1,0Z",  # circle
    "M-.85,-.85H.85V.85H-.85Z",  # square
    "M0,-1.1L1.1,.9H-1.1Z",  # triangle that points up
    "M0,-1.2L1.1,0L0,1.2L-1.1,0Z",  # diamond
    "M0,1.1L1.1,-.9H-1.1Z",  # triangle that points down
    "M-.4,-1.1H.4V-.4H1.1V.4H.4V1.1H-.4V.4H-1.1V-.4H-.4Z",  # plus
    "M-1.1,0L.9,-1.1V1.1Z",  # triangle that points left
    "M1.1,0L-.9,-1.1V1.1Z",  # triangle that points right
)
_DASHES = [1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [13, 4]  # in pixels, drawn and left out in turn


def line_style(index: int, colour: str) -> Json:
    """Return the colour, the marker's shape and the dashes of the line with this index."""
    shape, dashes = _SHAPES[index % len(_SHAPES)], _DASHES[index % len(_DASHES)]
    return {"colour": colour, "shape": shape, "dashes": dashes}


def line_layers(are_joined: bool) -> list[Json]:
    """Return the layers that draw the rows' markers, and the lines that join them if wanted."""
    colour = {"color": as_given("colour")}
    lines = {
        "mark": {"type": "line", "strokeWidth": 1.6, "strokeJoin": "round", "clip": True},
        "encoding": colour | {"strokeDash": as_given("dashes"), "detail": {"field": "line"}},
    }
    markers = {
        "transform": [{"filter": "datum.isMarked && isValid(datum.y)"}],
        "mark": {"type": "point", "filled": True, "size": 60, "opacity": 1, "clip": True},
        "encoding": colour | {"shape": as_given("shape")},
    }
    return [lines, markers] if are_joined else [markers]
