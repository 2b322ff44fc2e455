"""Starts the page. It takes the options of `posecast serve`."""

import sys

from posecast.cli import main

if __name__ == "__main__":
    sys.exit(main(["serve", *sys.argv[1:]]))
