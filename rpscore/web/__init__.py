"""What the report and the live viewer share, since both are pages for a browser.

- `charts.py` has the plotting library, Vega-Lite, and the style of all its charts.
- `embedding.py` puts data and scripts into a page, such that the user's text stays text.

Neither page fetches anything from another machine. Their own JavaScript is in `.js` files beside
their Python, which `.ci/run` lints with Biome.
"""
