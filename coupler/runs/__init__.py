"""One run from start to end: its plan, its checks, the loop that drives it, and farms of runs."""
