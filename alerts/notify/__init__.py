"""Tell people and programs what the ledger owes them."""
