"""What the whole-program tests, the lab and the benchmark share. It uses none of mirasink's code."""
