"""``python -m tsbreaks``, the same as the ``tsbreaks`` command."""

import sys

from tsbreaks.cli import main

if __name__ == "__main__":
    sys.exit(main())
