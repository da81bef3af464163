"""A-Ward and its relatives: Ward from anomalous patterns, with weights for the features."""
