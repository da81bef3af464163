"""Latent classes, for tables with numbers, categories and gaps.

`model` gives each row's probabilities, `em` fits the model from one start, `search` tries many
starts for each k, and `count` chooses k.
"""
