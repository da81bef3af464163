"""The clustering algorithms, a folder for each family. None imports a sibling's insides."""
