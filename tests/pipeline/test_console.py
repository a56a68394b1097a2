"""The closing summary and the report put first what matters most."""

import json

from pipeline.commands import run_job
from pipeline.notes import note


def test_an_alert_then_the_result_then_the_warnings(island, command, tmp_path, monkeypatch):
    def with_notes(job, context, steps=run_job.run_steps):
        note("table", "Routine of a table.")
        note("dem_warning", "Doubt of a DEM.")
        note("alert", "Beaten by a baseline.")
        return steps(job, context)

    monkeypatch.setattr(run_job, "run_steps", with_notes)
    inputs = ["--dem", island.dem, "--stations", island.stations, "--period", "annual"]
    out = command("wind", *inputs, "--resolution", 5000, "--no-pictures", "--out", tmp_path).out
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    field, lines = summary["fields"]["wind_annual"], out.splitlines()
    assert lines[0] == "ALERT: Beaten by a baseline."
    assert f"with a mean of {field['mean']:.2f} m/s" in lines[2]
    assert f"errs by about {field['cv_rmse']:.2f} m/s" in lines[3]
    assert lines[5].startswith(f"Open {tmp_path / 'report.html'}")
    order = ["Beaten by", "with a mean of", "Doubt of", "held-out RMSE", "Routine of"]
    for text in (out, (tmp_path / "report.html").read_text("utf-8")):
        assert sorted(order, key=text.index) == order
        assert text.count("Beaten by") == text.count("Doubt of") == 1
    assert summary["alerts"] == summary["notes"][:1]
    assert summary["notes"][-2:] == ["Routine of a table.", "Doubt of a DEM."]
    assert "Doubt of a DEM." in summary["warnings"]
    assert "Routine of a table." not in summary["warnings"]
