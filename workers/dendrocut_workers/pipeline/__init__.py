"""One job: load, fit, cut, score and store."""
