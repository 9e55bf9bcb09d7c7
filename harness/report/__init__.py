"""What readers see of a run.

`run_folder` reads a run, and `results` hands it to Python. From it come the `sentences`, `tables`
and `figures`, which the `pages` put together. `wording` spells numbers and names for all of them,
and `export` writes any table as CSV, Markdown, LaTeX or xlsx.
"""
