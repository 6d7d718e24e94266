"""The benchmark suites: fixed problems whose optimum is proven."""
