"""Speed and memory targets. Run with python -m benchmarks."""
