import numpy as np
import pytest
import safetensors.numpy

from model.ensemble import artifact
from model.errors import ArtifactError, NewerFormatError
from model.nowcasting.forecast import forecast
from model.training.fit import fit
from tests.support.simulated import QUICK, START, as_series, simulate

OBSERVATIONS, VARIABLES = as_series(simulate()[1])


@pytest.fixture(scope="module")
def model():
    return fit(OBSERVATIONS, VARIABLES, "S0", QUICK)


def test_a_model_comes_back_whole(model):
    data = artifact.dump(model)
    loaded = artifact.load(data)
    assert artifact.dump(loaded) == data
    assert (loaded.variables, loaded.report) == (model.variables, model.report)
    before, after = (forecast(each, OBSERVATIONS, START + 180) for each in (model, loaded))
    assert [e.value for e in after.estimates] == pytest.approx([e.value for e in before.estimates])


def test_it_is_plain_safetensors(model):
    assert safetensors.numpy.load(artifact.dump(model))["members.1.loadings"].shape == (12, 3)


def test_any_damage_is_noticed(model):
    data = artifact.dump(model)
    damaged = [b"", data[:100], data[:-1]]
    for place in np.random.default_rng(0).integers(len(data), size=300):
        damaged.append(data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :])
    for each in damaged:
        with pytest.raises(ArtifactError):
            artifact.load(each)


def test_a_later_format_asks_for_an_upgrade(model, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(artifact, "FORMAT_VERSION", 99)
        data = artifact.dump(model)
    with pytest.raises(NewerFormatError, match=r"format version 99.*upgrade d2fm"):
        artifact.load(data)
