"""Airflow's API server, when Plenum is away or disagrees with it."""

PATHS = ["/api/v2/dags", "/api/v2/dags/a_etl", "/api/v2/pools", "/api/v2/variables", "/ui/auth/me", "/ui/config"]


def test_a_team_that_only_plenum_has_does_not_stop_the_start(airflow):
    assert "Plenum has teams that Airflow lacks: only_in_plenum" in airflow.log.read_text()


def test_without_plenum_the_server_starts_and_denies_everything_until_it_is_back(plenum, airflow):
    name = plenum.add_user("Admin")
    token = airflow.ask_for_token(name).json()["access_token"]

    with plenum.stopped():
        assert airflow.ask_for_token(name).status_code == 503
        airflow.stop()
        airflow.start()
        script = airflow.client(headers={"Authorization": f"Bearer {token}"})
        browser = airflow.client(cookies={"_token": token})
        for client in (script, browser):
            for path in PATHS:
                answer = client.get(path)
                assert answer.status_code == 503, path
                assert "set-cookie" not in answer.headers
        assert airflow.ask_for_token(name).status_code == 503
        assert airflow.client().get("/api/v2/monitor/health").status_code == 200
        assert airflow.client().get("/execution/health").status_code == 200

    assert [browser.get(path).status_code for path in PATHS] == [200] * len(PATHS)
    log = airflow.output()
    assert log.count("Denying every user") == log.count("Plenum answers again") == 1
    assert "Traceback" not in log
