"""`plenum-airflow scheduler`: Airflow's scheduler, with Plenum in place of its executors."""
