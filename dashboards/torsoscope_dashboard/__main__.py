"""`python -m torsoscope_dashboard`: the page's process, as the monitor starts it."""

import argparse
import sys

from torsoscope.core.errors import InputError
from torsoscope.core.link.page_port import listen_on_claimed


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m torsoscope_dashboard", description=__doc__)
    parser.add_argument("--connect", required=True, help="the monitor's --publish endpoint")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8050)
    parser.add_argument("--parent", action="store_true", help="exit when standard input closes")
    parser.add_argument("--encrypt", action="store_true", help="as the monitor was told to")
    options = parser.parse_args()
    try:
        # Before the slow imports, during which another program could take the port.
        with listen_on_claimed(options.host, options.port) as listener:
            from torsoscope_dashboard.server import serve

            how = {"encrypt": options.encrypt, "follow_parent": options.parent}
            serve(options.connect, options.host, listener, **how)
    except InputError as error:
        sys.exit(f"torsoscope: {error}")


if __name__ == "__main__":
    main()
