"""The default detector, at a stated error rate. docs/calibrated.md explains it.

search       a series' season (`seasons`) and its steps (`selection`), in turns
  samples      the series on its grid, with its profile and its transform (`stabilise`)
  proposal     the first pass: `contrasts`, `candidates`, their `features` and `positions`
  review       the second pass, beside the likely steps: `segments`, `sizes`, and the regression (`model`)
decide       p-values (`significance`) and alpha, and the changes of slope and spread (`kinds`, `scales`)
"""
