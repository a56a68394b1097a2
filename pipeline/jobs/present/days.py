"""How the radiation job's results are shown."""

from collections.abc import Mapping, Sequence
from typing import Any

from pipeline.jobs.present.agreement import draw_held_out
from pipeline.jobs.present.plates import field_of
from pipeline.jobs.present.studio import Plate, Studio
from pipeline.periods import periods_named
from pipeline.writers.pictures import draw_months
from pipeline.writers.style import Scale, amount

_INTERVAL_DAYS, _PALETTE = 2, "YlOrRd"
_METHODS = {
    "auto": "Counted where measured, else modelled from sunshine or weather; then kriged.",
    "paper": "Modelled by the equations of Kikuchihara and others (1985); then kriged.",
    "refit": "Modelled after Kikuchihara and others (1985), refitted; then kriged.",
}
_GROUPS = {"normal": "Normal", "sd": "Standard deviation"}


def day_plates(studio: Studio) -> list[Plate]:
    look, fields = studio.look, studio.fields
    interval = look.interval or _INTERVAL_DAYS
    palette = look.palette or _PALETTE
    low, high = look.range or (interval, interval * max(30 // interval, 2))
    monthly = Scale.between(low, high, interval, palette)
    spreads = [stem for stem, each in fields.items() if _kind(each) == ("sd", False)]
    scales = {("normal", False): monthly} | (
        {("sd", False): studio.scale(spreads, "YlGn")} if spreads else {}
    )
    plates = []
    for stem, field in fields.items():
        statistic, is_annual = kind = _kind(field)
        scale = scales.get(kind) or studio.scale(
            [stem], palette if statistic == "normal" else "YlGn"
        )
        plates.append(
            Plate(
                stem,
                field,
                scale,
                group=(f"{field['threshold']}/m²", _GROUPS[statistic]),
                interval=interval if scale is monthly else scale.step,
                caption=(left_out_error(field), *_notes(studio.summary | field)),
                is_smooth=True,
                in_report=is_annual and statistic == "normal",
            )
        )
    return plates


def draw_day_sheets(studio: Studio, plates: Sequence[Plate]) -> None:
    monthly: dict[str, list[Plate]] = {}
    for plate in plates:
        if _kind(field := plate.field) == ("normal", False):
            monthly.setdefault(f"{field['threshold']}/m²", []).append(plate)
    titles = {threshold: f"Days with {threshold} or more, by month" for threshold in monthly}
    studio.gallery |= dict.fromkeys(titles.values(), studio.target)  # holds their order

    def draw(threshold: str) -> None:
        usual = all(plate.field["from_normals"] for plate in monthly[threshold])
        notes = _notes(studio.summary | {"from_normals": usual})
        draw_month_sheet(studio, monthly[threshold], titles[threshold], notes)

    studio.draw_all("Sheets", draw, list(monthly))
    draw_held_out(studio, {f"{each}, monthly normals": own for each, own in monthly.items()})


def draw_month_sheet(
    studio: Studio, plates: Sequence[Plate], title: str, notes: Sequence[str]
) -> None:
    if plates:
        periods = periods_named(plate.field["period"] for plate in plates)
        fields = {
            each.title: field_of(studio, plate) for each, plate in zip(periods, plates, strict=True)
        }
        path = studio.picture(f"{plates[0].stem.rpartition('_')[0]}_months", title)
        draw_months(path, studio.basemap, studio.caption(title, *notes), fields)


def left_out_error(field: Mapping[str, Any]) -> str:
    if field["cv_rmse"] is None:
        return f"{field['n_stations']} stations"
    error = amount(round(field["cv_rmse"], 3), field["unit"])
    return f"{field['n_stations']} stations; error at a left-out station (RMSE) {error}"


def span_of(summary: Mapping[str, Any]) -> str:
    if summary["years"] is None or summary.get("from_normals"):
        return "From the stations' normals."
    years = "–".join(map(str, dict.fromkeys(summary["years"])))
    return f"Record of {years}." + " SHORT RECORD: under 12 years." * summary["short_record"]


def _notes(summary: Mapping[str, Any]) -> list[str]:
    return [span_of(summary), _METHODS[summary["method"]]]


def _kind(field: Mapping[str, Any]) -> tuple[str, bool]:
    return field["statistic"], field["period"] == "annual"
