"""`torsoscope dashboard`."""

import webbrowser
from typing import Annotated

from typer import Option, echo

from torsoscope.cli import live_options


def dashboard(
    connect: Annotated[str, Option(help="The monitor's --publish endpoint: tcp://HOST:PORT.")],
    host: Annotated[
        str, Option(help="Address to serve on. Beyond loopback the page needs a token.")
    ] = "127.0.0.1",
    port: live_options.Port = None,
    no_browser: live_options.NoBrowser = False,
    encrypt: Annotated[bool, Option("--encrypt", help="For a monitor with --encrypt.")] = False,
) -> None:
    """Serve the page alone, for a second screen or machine."""
    from torsoscope.core.link.page_port import PagePort
    from torsoscope_dashboard.server import serve

    def announce(url: str) -> None:
        echo(f"Page: {url}")
        if not no_browser:
            webbrowser.open(url)

    with PagePort(host, port) as held:
        serve(connect, host, held.listener, encrypt=encrypt, announce=announce)
