"""The method `exact` against the worst case, and the routes by which it proves an optimum."""
