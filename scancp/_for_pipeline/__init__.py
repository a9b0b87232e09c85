"""All that `schemas`, `tasks`, `flows` and `cli` may import from the library, beyond its public names.

None of it is public. It is split by what it costs to import: `errors` and `settings` load no NumPy, and only
`report` loads Plotly.
"""
