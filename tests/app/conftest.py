import pytest

from app.feeds.sample import sample_vintages
from app.nowcasts.publishing import publish_pending
from app.registry import models
from app.registry.spec import Spec
from app.vintages import intake
from tests.app.api import QUICK_SPEC, client_for, work


@pytest.fixture
def client(database_url, sessions):
    with client_for(database_url) as client:
        yield client


@pytest.fixture(scope="session")
def vintages():
    return sample_vintages()


@pytest.fixture
def june(sessions, vintages):
    """The sample's first vintage, of 2016-06-29."""
    with sessions.begin() as session:
        intake.ingest(session, vintages[0])


@pytest.fixture
def trained(sessions, june):
    """Model 1, trained on that vintage, and its first update."""
    with sessions.begin() as session:
        models.request(session, spec=Spec.model_validate(QUICK_SPEC))
    work(sessions)
    publish_pending(sessions)


@pytest.fixture
def july(sessions, vintages, trained):
    """The second vintage, of 2016-07-29, applied."""
    with sessions.begin() as session:
        intake.ingest(session, vintages[1])
    publish_pending(sessions)
