from typing import Any

from measurements.web.forms import ServiceForm, reason_field


class EvidenceForm(ServiceForm):
    """Records evidence, or with `corrects` supersedes that row. A subclass adds its fields in `build`."""

    def __init__(self, *args: Any, corrects: Any = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.corrects = corrects
        self.build()
        if corrects is not None:
            self.add_group("", {"reason": reason_field()})

    def build(self) -> None:
        raise NotImplementedError

    def start_from(self, *names: str) -> None:
        """Fill these fields as the row that is being corrected has them."""
        if self.corrects is not None:
            self.initial.update({name: getattr(self.corrects, name) for name in names})

    def correction(self) -> dict[str, Any]:
        if self.corrects is None:
            return {}
        return {"supersedes": self.corrects.pk, "reason": self.cleaned_data.get("reason", "")}
