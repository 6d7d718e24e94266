# The recommended settings. `adrl train --help` explains each one.
format_version: 1
graph: r2000
