"""The same as `adrl train`: python train.py --config r2000.yaml"""

import sys

from adrl.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]], prog_name="adrl")
