"""`python -m torsoscope_dashboard`: the page's process, as the monitor starts it."""

import argparse
import sys

from torsoscope.core.errors import InputError
from torsoscope_dashboard.server import serve


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m torsoscope_dashboard", description=__doc__)
    parser.add_argument("--connect", required=True, help="the monitor's --publish endpoint")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8050)
    parser.add_argument("--parent", action="store_true", help="exit when standard input closes")
    options = parser.parse_args()
    try:
        serve(options.connect, options.host, options.port, follow_parent=options.parent)
    except InputError as error:
        sys.exit(f"torsoscope: {error}")


if __name__ == "__main__":
    main()
