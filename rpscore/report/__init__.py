"""The report: what a user is shown once a config has been run.

- `page.py` fills the template `report.html` with the scorecard of claims, a `Section` for each
  analysis, for the paper and for each sweep, the methods, and the results' `Provenance`.
- `explorer/` prepares each sweep's charts, snapshots and time series, in the job that draws it.
- `tables.py` formats the tables, `media.py` embeds figures and movies, and `scripts.py` the code.
- `browser/` has the page's JavaScript and its style sheets. Begin reading at `main.js`.
- `headlines.py` sums the results up in a few lines for the terminal.

All read only stored results. A sweep's new measurements and tables appear on the page without any
code here. To show something else, pass it to the template in `render`.
"""
