"""Put alerts and failure notices into words."""
