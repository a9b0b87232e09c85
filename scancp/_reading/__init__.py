"""Read tables as people save them.

`one_source` takes a table through four steps, a folder each: `sources`, `formats`, `columns` and `values`.
For a query, `servers` stands in for `formats`.
"""
