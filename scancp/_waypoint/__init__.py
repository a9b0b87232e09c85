"""Monitor a series with an autoencoder of its windows, and a CUSUM of the reconstruction errors."""
