"""The `serve` command."""

from contextlib import suppress
from typing import Annotated

import typer

from reloptim.cli.output import tell


def serve(
    port: Annotated[
        int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes any that is free.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open a page for asking questions without writing a study file."""
    import webbrowser
    from threading import Thread

    from reloptim.web import server

    def announce(address: str) -> None:
        print(address, flush=True)
        tell("Open that address on this computer. Press Ctrl-C to stop.")
        if not no_browser:
            # A browser in a terminal returns only when it is closed.
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with suppress(KeyboardInterrupt):
        server.serve(port, announce)
