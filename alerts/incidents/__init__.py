"""Which changes belong together, the labels that single their series out, and their likely causes."""
