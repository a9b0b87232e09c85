"""The default verdict, at a stated error rate. docs/calibrated.md explains it.

`decide` leads: `samples` and `seasons` prepare a series, and `single` or `joint` finds its steps.
What the networks are shown: `contrasts` (of `jumps` and `running`), `candidates`, `evidence`, and for the
judge `hearing` and `sizes`.
`company` and `switching` back the steps that the judge doubts for being many.
The regression: `model`, from `noise`, `ladder`, `regression`, `sweeps` and `weighing`.
`kinds` adds the changes of slope and spread that `scales` finds.
"""
