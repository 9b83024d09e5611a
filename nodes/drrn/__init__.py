"""The double ring with redundant nodes (Malinowski), and the single ring of its devices."""
