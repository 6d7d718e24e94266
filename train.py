"""The same as `adrl train`: python train.py --config r2000.yaml"""

import sys

if __name__ == "__main__":
    sys.argv[:1] = ["adrl", "train"]  # Before the import, which looks at the program's name.
    from adrl.cli import main

    main(prog_name="adrl")
