"""What work will cost in bytes, in memory and in storage. No other package estimates that."""
