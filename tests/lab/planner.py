"""Runs `adrl` once for each line of JSON arguments, so that it is imported only once."""

import json
import sys
import traceback

from click.testing import CliRunner

from adrl.cli import main

if __name__ == "__main__":
    for line in sys.stdin:
        result = CliRunner().invoke(main, json.loads(line))
        error = result.exception
        failure = error and result.stderr + "".join(traceback.format_exception(error))
        print(json.dumps(failure), flush=True)
