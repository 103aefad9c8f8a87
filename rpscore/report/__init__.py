"""The report: what a user is shown once a config has been run.

- `page.py` fills the template `report.html` with the scorecard of claims, a `Section` of figures
  and tables for each sweep and for the paper, and the `Provenance` of the results.
- `headlines.py` sums the results up in a few lines for the terminal.

Both read only stored results. A sweep's new figures and tables appear on the page without any code
here. To show something else, pass it to the template in `render`.
"""
