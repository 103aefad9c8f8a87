"""The live viewer, which shows a `Simulation` in a browser or a notebook while it runs.

The page sends a *request*, with whatever the user has changed, and gets one *reply* with the
present state. It asks again only when it has drawn that reply, so a slow link builds no backlog.

- `showing.py` is `rpscore.view`. `commands/view.py` is the command.
- `setups.py` says what is shown: a simulation, its sliders and its menus. `sweep_choices.py` makes
  that from a config, and `sliders.py` chooses the sliders' values.
- `session.py` answers requests and advances the simulation. `session_thread.py` does both in turn
  in the background, so only one thread ever uses the simulation.
- `pictures.py` draws and compresses the sites, and `history.py` keeps the recent densities.
  `description.py` has the legend and the chart, and `config_text.py` the config to copy.
- `server.py` carries requests over HTTP, and `notebook.py` over Jupyter's connection.
- `static/` has the JavaScript and CSS of both, which `front_end.py` joins into one module.
"""
