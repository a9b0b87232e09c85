"""The kinds of receiver. A new one implements `receiver.Addressee`, and is chosen in `addresses.py`."""
