"""Schemathesis on every operation of /openapi.json, with ids that exist as well as those that it invents."""

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

# Shared between the operations, so that the run stays as long when routes are added.
REQUESTS = 900


def encoded(case):
    """For our own client to send: Schemathesis's fails on the urllib3 that grafana-client installs."""
    # Its only header is the token, and a wrong one would hide the route.
    case.headers.clear()
    request = requests.Request(**case.as_transport_kwargs(base_url="http://testserver")).prepare()
    return request.method, request.url, dict(request.headers), request.body


@pytest.mark.timeout(900)
def test_no_request_gets_a_server_error(depot, client):
    schema = schemathesis.openapi.from_dict(client.get("/openapi.json").json())
    operations = [result.ok() for result in schema.get_all_operations()]
    known = {"unit_id": "hot", "alarm_id": client.get("/api/v1/alarms").json()["items"][0]["id"]}
    answered, failures = set(), {}

    for operation in operations:
        modes = st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode])

        @seed(1)
        @settings(
            max_examples=max(10, REQUESTS // len(operations)),
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(modes, st.integers(0, 3))
        def ask(case, invented):
            for name in known.keys() & (case.path_parameters or {}) if invented != 3 else ():
                case.path_parameters[name] = known[name]
            method, url, headers, body = encoded(case)
            try:
                outcome = client.request(method, url, headers=headers, content=body).status_code
            except Exception as error:  # noqa: BLE001 - in process, what would be a 500 arrives as raised
                outcome = repr(error)
            answered.add(outcome)
            if isinstance(outcome, str) or outcome >= 500:
                sent = case.path_parameters, case.query, case.body
                failures.setdefault(case.operation.label, f"{outcome} for {sent!r}"[:600])

        ask()
    assert not failures, "\n".join(f"{label}: {what}" for label, what in failures.items())
    assert {200, 404, 422} <= answered
