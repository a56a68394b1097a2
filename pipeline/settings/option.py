"""How an option is declared and checked."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pipeline.errors import InputError, suggestion
from pipeline.option_types import CrsInput


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    name: ClassVar[str]

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        """The settings, or an InputError that says in plain words what is wrong with them."""
        try:
            return cls.model_validate(options)
        except ValidationError as error:
            raise InputError(" ".join(cls._explain(each) for each in error.errors())) from None

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        key = str(problem["loc"][0]) if problem["loc"] else ""
        if problem["type"] == "extra_forbidden":
            return f"The {cls.name} job has no key {key!r}. {suggestion(key, cls.model_fields)}"
        if problem["type"] == "missing":
            return f"The key {key!r} is missing: add it. ({cls.model_fields[key].description})"
        cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        value = problem["input"]
        shown = repr(value) if len(repr(value)) < 80 else f"a {type(value).__name__}"
        cause = cause if cause.endswith((".", "?")) else f"{cause}."
        return f"{key} = {shown}: {cause}" if key else cause


def option(meaning: str, metavar: str | None = None, **limits: Any) -> Any:
    return Field(description=meaning, json_schema_extra={"metavar": metavar}, **limits)


StationsCrs = Annotated[
    CrsInput, option("CRS of the stations' positions; by default, WGS 84.", "CRS")
]
