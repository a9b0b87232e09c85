"""Turn a run's changes into alerts, and deliver each once. Nothing here needs Prefect or Dask.

ledger/       what outlives a run: each change and series with its state, and the files that hold them
selectors.py  which series a rule, a mute or a search means
rules.py      which changes pass the job's alert rules
severity.py   which changes are regressions, and in what order they are reported
incidents/    which changes belong together, their labels and their likely causes
recording.py  a run's entry in the ledger
composing.py  that entry's messages
messages/     a message in words
channels/     the kinds of receiver, a file each. `addresses.py` picks one for an address
outbox/       the fate of each message at each receiver: delivered, pending or parked
overview.py   the ledger as people see it
review.py     what they can do about it
preflight.py  what is checked before a run's work
"""
