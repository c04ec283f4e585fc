"""What the engine's functions raise. `engine.calculate` answers with problems instead."""


class RefusedError(ValueError):
    """An argument that cannot be calculated with. The message names it, the cause and what is allowed."""

    def __init__(self, argument: str, message: str) -> None:
        super().__init__(argument, message)
        self.argument = argument
        self.message = message

    def __str__(self) -> str:
        return self.message
