from service.conftest import machine, network, phone, pytest_runtest_makereport  # noqa: F401
