"""Studies that use vkflow: the validation against the paper, and the benchmarks."""
