"""XML of any size, an element at a time."""

from collections.abc import Collection, Iterator
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from defusedxml import ElementTree as guarded


def local(name: str) -> str:
    """A tag or an attribute's name, without its namespace."""
    return name.rpartition("}")[2]


def root_of(stream: IO[bytes]) -> str:
    """The tag of the outermost element. Raises for declared entities, which can only stand before it."""
    start = stream.tell()
    _, root = next(guarded.iterparse(stream, ("start",)))
    stream.seek(start)
    return str(root.tag)


def elements(stream: IO[bytes], whole: Collection[str], ends: Collection[str] = ()) -> Iterator[Element]:
    """The elements with these local names, as each ends. Only the `whole` ones still have their children.

    Each is then dropped, so the tree never grows.
    """
    root_of(stream)
    parents: list[Element] = []
    held = None
    for event, element in iterparse(stream, ("start", "end")):
        if held is not None and element is not held:
            continue
        if event == "start":
            parents.append(element)
            held = element if local(element.tag) in whole else None
            continue
        if held is not None or local(element.tag) in ends:
            yield element
        held = None
        parents.pop()
        if parents:
            parents[-1].remove(element)
