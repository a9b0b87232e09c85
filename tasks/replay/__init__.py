"""The parts of a backtest: when its runs are, what each would have found, and the ledgers that they enter."""
