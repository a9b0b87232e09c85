"""Keep watch over a whole run: its turn at the output, its time limit, and the report of its failure."""
