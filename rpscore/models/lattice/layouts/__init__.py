"""The layouts, which say what a lane (one bit position in multispin coding) stands for.

A layout decides the rates of events on its streams, the size of its batches, and which grid points
share a pass. Each is a subclass of `LatticeModelPoint` in its own file:

- `points.py`: a lane is a replica of any point of a sweep.
- `replicas.py`: a lane is a replica of one point.
- `wide.py`: the same, with several words of 512 lanes on a stream.
- `tiles.py`: a lane is a tile of a large lattice.
- `scalar.py`: there are no lanes, and one update is made at a time.

`choice.py` holds the rule of `layout: auto`. To add a layout, subclass `LaneLayout` from
`lanes.py`, and list the class in `LAYOUTS` in `choice.py`.
"""
