"""The changes that several series share, found by a reduction. docs/joint.md explains it.

`member` holds what one series' own scan found, and tests that series for steps. `evidence` adds the tests up
over any batch of members, and `norms` turns the sums into one test. `search` leads the passes over the
batches, and `result` makes a batch's part of the answer.
"""
