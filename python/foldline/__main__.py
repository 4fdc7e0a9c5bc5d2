"""The `foldline` command."""

import signal
import sys

from . import _core


def main() -> None:
    """Runs the command line of this process, and exits with its status."""
    # The command answers Ctrl-C itself, by writing what it has found.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.main(["foldline", *sys.argv[1:]], [sys.executable, "-m", "foldline"]))


if __name__ == "__main__":
    main()
