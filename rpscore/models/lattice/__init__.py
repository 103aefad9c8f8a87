"""The stochastic lattice model, in which individuals react with their neighbours and swap places.

The model is simulated by random sequential updates. Events arrive as a Poisson process. Each event
draws a site, a partner and a uniform 32-bit number, which decides what is tried there.

Most runs use multispin coding: up to 512 lattices are stored side by side, one in each bit of a
machine word, and bitwise logic updates them all at once. Each such bit position is a *lane*.

Terms:

- place: room for one individual. A site has `capacity` places, usually one.
- state: what a place holds. 0 is empty, and 1, 2, ... are the species.
- word: one bit of every lane, in 1, 4 or 8 integers of 64 bits. A mask is a word that selects
  some lanes.
- stack: the state of one place in all lanes. It has a word, or *plane*, for each binary digit.
- stream: one sequence of random events. A *pass* simulates all the lattices that share a stream.
- action: the 32-bit random number of an event.
- proposal: an event that may lead to a reaction. The reaction happens if the states match its
  left side, and the action lies in its *acceptance interval*, whose length stands for its rate.
- order: the private way in which a lane shuffles the actions, to get noise of its own.
- stirring: exchanges that all lanes share. They move no state, but swap the *labels* that say
  which stack holds which place.
- case: one combination of the numbers of neighbours on which a rate depends.
- phase: the game with the rates that its schedules give during some period of time.
- layout: what a lane stands for: a replica, a point of a sweep, or a tile of a large lattice.
- plain: a chain, a square or a cube, with constant rates and reactions of one or two sites.

Files:

- Planning: `lattice_model.py` has the config keys, `lattice_point.py` and `layouts/` describe a
  grid point, `limits.py` and `slow_rates.py` check it, and `timings.py` estimates its cost.
- Events: `clock.py` times them, `events.py` and `event_drawer.py` draw them, and
  `acceptance_intervals.py` says what they mean. `neighbour_tables.py` lists each site's partners,
  and `realisation.py` draws the quenched disorder.
- One lattice at a time: `scalar.py` and `scalar_rules.py` drive `scalar_kernel.py`, or
  `search_kernel.py` for general rules. That looks rates up in tables, or has `computed_rates.py`
  work them out. `starting_states.py` draws the initial lattice.
- Lanes, in Python: `lane_engine.py` runs passes (`passes.py`, `lane_pass.py`), which check for
  extinctions (`watching.py`). `lane_starts.py` fills the lanes, and `lane_tables.py` and
  `lane_orders.py` turn the rates into masks.
- Lanes, in traced code (see `rpscore.jit`): `lane_kernel.py` goes through the events, and
  `lane_proposal.py` and `lane_reactions.py` carry one out. `words.py`, `stacks.py` and
  `census.py` handle the bits. `counts.py`, `lane_conditions.py` and `lane_lookup.py` serve rates
  that depend on the neighbours.
- Speed: `stirring.py` relabels, `strips.py` sorts events for the cache, `divided_pass.py` and
  `list_kernels.py` use threads, and `tiling.py`, `tile_sizes.py` and `tile_edges.py` cut tiles.

To add a layout, see `layouts/`. A change to a kernel must still match the plain Python loop of
`verification/twin.py`, bit for bit. docs/explanation/speed.md describes the layouts for users.
"""
