"""What every kernel runs on: compiling, threads, vector types and small containers."""
