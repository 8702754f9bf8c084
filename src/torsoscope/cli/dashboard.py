"""`torsoscope dashboard`."""

import webbrowser
from typing import Annotated

from typer import Option, echo


def dashboard(
    connect: Annotated[str, Option(help="The monitor's --publish endpoint: tcp://HOST:PORT.")],
    host: Annotated[
        str, Option(help="Address to serve on. Beyond loopback the page needs a token.")
    ] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="Port of the page.")] = 8050,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
) -> None:
    """Serve the page alone, for a second screen or machine."""
    from torsoscope_dashboard.server import serve

    def announce(url: str) -> None:
        echo(f"Page: {url}")
        if not no_browser:
            webbrowser.open(url)

    serve(connect, host, port, announce=announce)
