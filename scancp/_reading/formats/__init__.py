"""Which format the bytes are in. Each gives a `Table`, and `choose` picks among them."""
