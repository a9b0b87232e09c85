"""Take out of a series what other series explain, so that the rest is scanned. docs/explained.md has more.

Covariates: `alignment` puts them on a series' rows, `regression` fits the `model` to its `terms`, `network`
adds to that under Lightning, and `ranges` finds where they leave what was seen.
Peers: `panel` makes a group's controls, with `loadings` for each series, and `scope` tells own from shared.
`explanation` holds what was taken out, and `restore` puts it back into a result.
"""
