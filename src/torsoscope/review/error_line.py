"""An error as the one line that the page shows."""

from torsoscope.core.errors import InputError


def error_line(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'the run'} cannot be used ({error.strerror})"
    return " ".join(f"it failed ({type(error).__name__}: {error}); please report it".split())
