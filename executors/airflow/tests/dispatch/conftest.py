"""One site serves every test here. A test that stops part of it starts that part again."""

import pytest

from rig.site import Site


@pytest.fixture(scope="package")
def site(tmp_path_factory, new_database):
    with Site(tmp_path_factory.mktemp("site"), new_database) as site:
        yield site.start()


@pytest.fixture
def airflow(site):
    return site.airflow


@pytest.fixture
def plenum(site):
    return site.plenum


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.failed and (site := item.funcargs.get("site")):
        report.sections += [(str(service.log), service.tail()) for service in site.services.values()]
    return report
