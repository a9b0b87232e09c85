"""The stored runs of an output, in format 1: their names, their manifests, and how they are opened."""
