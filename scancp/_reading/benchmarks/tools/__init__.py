"""An adapter for each benchmark tool. It has the tool's `NAME`, `recognises(head)` and `parse(text)`."""
