"""Developer tools: training, benchmarks and checks. None of this ships in the wheel."""
