"""Ask Prometheus or a database. Each gives a `Table`, and `choose` picks among them."""
