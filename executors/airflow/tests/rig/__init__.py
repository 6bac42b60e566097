"""A whole Airflow site with Plenum in front, on loopback: for the tests, for a look, and for the benchmark."""
