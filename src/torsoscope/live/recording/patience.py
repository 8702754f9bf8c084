"""A call to a disk may never return, and no signal ends it. So it is made by another thread."""

import threading
from collections.abc import Callable


def within(seconds: float, action: Callable[[], object]) -> bool:
    """False if `action` is still going after so long; it is then left to itself."""
    raised: list[Exception] = []

    def attempt() -> None:
        try:
            action()
        except Exception as error:
            raised.append(error)

    thread = threading.Thread(target=attempt, name="disk", daemon=True)
    thread.start()
    thread.join(seconds)
    if raised:
        raise raised[0]
    return not thread.is_alive()
