"""The fate of each message at each receiver: delivered, pending or parked."""
