from collections.abc import Callable, Iterator
from contextlib import contextmanager

from calculations.errors import RefusedError
from measurements.refusals import Fault, Refused


@contextmanager
def as_refusal(field_of: Callable[[str], str] = str) -> Iterator[None]:
    """Turns what an engine function raises into a service's refusal, on the field that holds the argument."""
    try:
        yield
    except RefusedError as error:
        raise Refused(Fault(field_of(error.argument), error.message)) from error
