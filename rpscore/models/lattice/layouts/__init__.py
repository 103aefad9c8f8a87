"""The layouts, which say what a lane is. Each is a subclass of `LatticeModelPoint` in its own file.

A layout decides the events of its streams, the size of its batches, and which points share a pass.
All but `scalar` run on the one lane kernel. `choice.py` lists them, and holds the rule of `auto`.
"""
