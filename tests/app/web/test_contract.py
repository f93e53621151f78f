"""The API against its own OpenAPI document."""

from contextlib import suppress

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from app.main import create_app
from app.nowcasts.publishing import publish_pending
from app.settings import Settings
from tests.support.chaos import seeded
from tests.support.databases import new_database

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture(scope="module")
def document(request):
    url = new_database(request, "postgresql")
    publish_pending(seeded(url))
    app = create_app(Settings(database_url=url, api_keys="secret", wait_seconds=0.01))
    return schemathesis.openapi.from_asgi("/openapi.json", app)


@pytest.mark.slow
def test_no_request_gets_a_5xx_or_an_undocumented_answer(document, subtests):
    key = {"Authorization": "Bearer secret"}

    def check(case):
        case.call_and_validate(headers=key, checks=CHECKS)
        if "series_id" in (case.path_parameters or {}) and case.method.upper() != "PUT":
            case.path_parameters["series_id"] = "GDPC1"  # so that the other parameters are reached
            case.call_and_validate(headers=key, checks=CHECKS)

    quick = settings(
        max_examples=15, suppress_health_check=list(HealthCheck), phases=[Phase.generate]
    )
    for operation in (each.ok() for each in document.get_all_operations()):
        asks = operation.query or operation.body or operation.path_parameters
        for mode in GenerationMode if asks else [GenerationMode.POSITIVE]:
            with subtests.test(f"{operation.label}, {mode.value}"), suppress(Unsatisfiable):
                quick(
                    given(operation.as_strategy(generation_mode=mode))(lambda case: check(case))
                )()
