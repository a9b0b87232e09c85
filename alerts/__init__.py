"""Turn a run's changes into alerts, and deliver each once. Nothing here needs Prefect or Dask.

ledger/       what outlives a run: each change and series with its state, and the files that hold them
rules.py      which changes pass the job's alert rules
incidents.py  which changes belong together, and in what order they are reported
recording.py  a run's entry in the ledger, with its message
messages/     a message in words
channels/     the kinds of receiver, a file each. `addresses.py` picks one for an address
outbox/       the fate of each message at each receiver: delivered, pending or parked
"""
