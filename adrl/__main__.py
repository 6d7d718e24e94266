"""`python -m adrl` is the `adrl` command."""

from adrl.cli import main

if __name__ == "__main__":
    main(prog_name="adrl")
