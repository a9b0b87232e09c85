"""The moving-sum (MOSUM) detector of Eichinger and Kirch, for any change score."""
