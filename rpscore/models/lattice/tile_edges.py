"""Traced code that copies sites across the edges of tiles. `tiling.py` explains these ghosts."""

from rpscore.jit.symbols import Array, Value
from rpscore.jit.trace import loop
from rpscore.models.lattice.stacks import blend
from rpscore.models.lattice.tiling import Copy, Ghosts
from rpscore.models.lattice.words import StackFormat


class TileEdges:
    """Emits the code that copies sites between neighbouring tiles, which are lanes of one word.

    A copy may read up to a word before or after the stacks, so there must be room for that.
    """

    def __init__(self, ghosts: Ghosts, words: Array, stack_format: StackFormat) -> None:
        self._ghosts, self._format = ghosts, stack_format
        self._words = words.in_vectors_of(stack_format.width)

    def real_lanes(self, stack: Value) -> Value:
        """Return a mask of the tiles that contain this position. A shorter tile may lack it."""
        return self._word(self._ghosts.real_lanes, self._ghosts.kind[stack] * self._format.width)

    def present_lanes(self, stack: Value) -> Value:
        """Return a mask of the tiles for which this position is not beyond the lattice's wall."""
        return self._word(self._ghosts.present_lanes, self._ghosts.kind[stack] * self._format.width)

    def refresh(self, stack: Value) -> None:
        """Where this position lies outside a tile, copy its state in from the neighbouring tile."""
        self._run_copies(2 * stack)

    def write_back(self, stack: Value) -> None:
        """Where this position lies outside a tile, copy its state back to the neighbouring tile."""
        self._run_copies(2 * stack + 1)

    def _word(self, table: Array, offset: Value) -> Value:
        """Emit code that reads a mask, with one bit for each tile, from a table."""
        return table.in_vectors_of(self._format.width).load(offset)

    def _run_copies(self, entry: Value) -> None:
        """Emit code that copies a site's state between tiles, by list number `entry` of the copies.

        Each tile is one bit of a word. So a copy rotates the source's bits to the target tiles'
        positions, and merges them in under a mask.
        """
        ghosts, words, (_, width) = self._ghosts, self._words, self._format
        fields = len(Copy._fields)
        for index in loop(ghosts.first_copies[entry], ghosts.first_copies[entry + 1]):
            copy = Copy(*(ghosts.copies[index * fields + field] for field in range(fields)))
            offsets = [plane * width for plane in range(self._format.planes)]
            sources = [words.load(copy.source + offset) for offset in offsets]
            rotated = [word.call("fshr", word, copy.rotation.splat(width)) for word in sources]
            old = [words.load(copy.target + offset) for offset in offsets]
            new = blend(self._word(ghosts.masks, copy.mask), rotated, old)
            for offset, word in zip(offsets, new, strict=True):
                words.store(copy.target + offset, word)
