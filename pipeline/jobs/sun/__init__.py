"""The jobs that work from records of sunshine, cloud and weather."""
