"""How an option is declared."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from pipeline.option_types import CrsInput


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def option(meaning: str, metavar: str | None = None, **limits: Any) -> Any:
    return Field(description=meaning, json_schema_extra={"metavar": metavar}, **limits)


StationsCrs = Annotated[
    CrsInput, option("CRS of the stations' positions; by default, WGS 84.", "CRS")
]
