"""`plenum-airflow executor`: one real Airflow executor, fed from its queue in Plenum.

It is two processes. The first holds the token and speaks the worker protocol. The second, the runner, is a fresh
interpreter with neither the token nor any thread, so an executor may fork it to run tasks.
"""
