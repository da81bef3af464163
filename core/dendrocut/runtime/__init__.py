"""What every kernel runs on. Nothing here knows about clustering.

`jit` compiles kernels and caches them, and `warmup` tells whether they are cached. `parallel` runs
them on threads and stops them, `shards` lets other processes take a share, and `progress` counts
the work. The other modules are pieces for kernels, such as `simd` vectors and `disjoint_sets`.
"""
