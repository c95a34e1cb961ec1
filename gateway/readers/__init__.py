"""Site files and position files, read into a Site.

`site.py` drives it. `site_file` checks the TOML. Each file of nodes or targets then goes through
`formats` (bytes to a table of text), `positions` (what each column means) and `coordinates`.
"""
