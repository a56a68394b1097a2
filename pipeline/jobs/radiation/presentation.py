"""How the radiation job's results are shown."""

from collections.abc import Sequence

from pipeline.jobs.radiation.report import day_conclusions, day_equations, day_tables
from pipeline.present.held_out import draw_held_out
from pipeline.present.monthly_maps import draw_month_sheet, left_out_error, span_of
from pipeline.present.presentation import Presentation
from pipeline.present.results import MapLayer, StoredResults
from pipeline.summary import MapSummary, Summary
from pipeline.writers.style import Scale

_INTERVAL_DAYS, _PALETTE = 2, "YlOrRd"
_METHODS = {
    "auto": "Counted where measured, else modelled from sunshine or weather; then kriged.",
    "paper": "Modelled by the equations of Kikuchihara and others (1985); then kriged.",
    "refit": "Modelled after Kikuchihara and others (1985), refitted; then kriged.",
}
_GROUPS = {"normal": "Normal", "sd": "Standard deviation"}


def day_layers(results: StoredResults) -> list[MapLayer]:
    look, fields = results.look, results.fields
    interval = look.interval or _INTERVAL_DAYS
    palette = look.palette or _PALETTE
    low, high = look.range or (interval, interval * max(30 // interval, 2))
    monthly = Scale.between(low, high, interval, palette)
    spreads = [stem for stem, each in fields.items() if _kind(each) == ("sd", False)]
    scales = {("normal", False): monthly} | (
        {("sd", False): results.scale(spreads, "YlGn")} if spreads else {}
    )
    layers = []
    for stem, field in fields.items():
        statistic, is_annual = kind = _kind(field)
        scale = scales.get(kind) or results.scale(
            [stem], palette if statistic == "normal" else "YlGn"
        )
        layers.append(
            MapLayer(
                stem,
                field,
                scale,
                group=(f"{field['threshold']}/m²", _GROUPS[statistic]),
                interval=interval if scale is monthly else scale.step,
                caption=(left_out_error(field), *_notes(results.summary, field)),
                is_smooth=True,
                in_report=is_annual and statistic == "normal",
            )
        )
    return layers


def draw_day_sheets(results: StoredResults, layers: Sequence[MapLayer]) -> None:
    monthly: dict[str, list[MapLayer]] = {}
    for layer in layers:
        if _kind(field := layer.field) == ("normal", False):
            monthly.setdefault(f"{field['threshold']}/m²", []).append(layer)
    titles = {threshold: f"Days with {threshold} or more, by month" for threshold in monthly}
    results.gallery |= dict.fromkeys(titles.values(), results.target)  # holds their order

    def draw(threshold: str) -> None:
        usual = all(layer.field["from_normals"] for layer in monthly[threshold])
        notes = _notes(results.summary, {"from_normals": usual})
        draw_month_sheet(results, monthly[threshold], titles[threshold], notes)

    results.draw_all("Sheets", draw, list(monthly))
    draw_held_out(results, {f"{each}, monthly normals": own for each, own in monthly.items()})


def _notes(summary: Summary, field: MapSummary) -> list[str]:
    return [span_of(summary, field), _METHODS[summary["method"]]]


def _kind(field: MapSummary) -> tuple[str, bool]:
    return field["statistic"], field["period"] == "annual"


PRESENTATION = Presentation(
    title="Days with solar radiation above thresholds",
    limits=(
        "The counts are for level ground with an open horizon: no shade of hills is allowed for.",
        "The maps follow the terrain only over tens of kilometres, whatever their cells.",
        "The stated errors hold at places like the stations'.",
    ),
    layers=day_layers,
    pictures=draw_day_sheets,
    conclusions=day_conclusions,
    tables=day_tables,
    fitted=day_equations,
)
