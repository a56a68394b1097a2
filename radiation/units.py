"""Units of radiation, as MJ/m²."""

MJ_PER = {"MJ": 1.0, "kWh": 3.6, "kcal": 4.1868e-3, "ly": 0.041868}
"""All but the langley are per square metre."""
