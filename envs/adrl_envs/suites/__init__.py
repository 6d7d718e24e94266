"""The benchmark suites: fixed problems, each with its optimum or its best known defence."""
