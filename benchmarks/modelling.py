"""Our side of the task, from raw levels, and how an update grows with the panel."""

import tracemalloc
from dataclasses import replace

import numpy as np

from app.registry.spec import preset
from benchmarks.task import NOW, QUARTER, START, TARGET, Task, seconds
from model.arrays import Floats
from model.data.measurement import Panel
from model.ensemble.fitted import FittedModel
from model.nowcasting.conditioning import Conditioned
from model.nowcasting.explanation import explain
from model.nowcasting.forecast import forecast
from model.nowcasting.update import update
from model.training.fit import fit

_DEFAULTS = preset("default").model
ONE = _DEFAULTS.model_copy(
    update={
        "factors": (3,),
        "seeds": 1,
        "factor_lags": 2,
        "idiosyncratic_lags": 1,
        "start": str(START),
    }
)
EIGHT = ONE.model_copy(update={"seeds": 8})


def our_times(task: Task) -> dict[str, float]:
    def fitted(spec=ONE) -> FittedModel:
        return fit(task.old, task.variables, TARGET, spec, "cpu")

    model = fitted()
    iterations = 10 * model.report.iterations
    longer = fitted(
        ONE.scheduled().model_copy(update={"max_iterations": iterations, "tolerance": 0})
    )

    def news() -> None:
        old, new = (Conditioned(model, each, NOW.month + 2) for each in (task.old, task.new))
        explain(old, new, TARGET, QUARTER, NOW.month)

    return {
        "fit": seconds(fitted, 5),
        "fit_eight": seconds(lambda: fitted(EIGHT), 5),
        "loss": model.report.losses[0],
        "longer_loss": longer.report.losses[0],
        "update": seconds(lambda: forecast(model, task.new, NOW.month), 51),
        "news": seconds(news, 51),
        **_growth(model, model.standardised(task.new, NOW.month + 6).published),
    }


def _growth(model: FittedModel, panel: Floats) -> dict[str, float]:
    """The panel is repeated sideways, with GDP still the one quarterly series, or in time."""
    member = model.members[0]
    system = member.system
    monthly = np.resize(np.flatnonzero(~system.quarterly), 9 * panel.shape[1])
    columns = np.append(np.arange(panel.shape[1]), monthly)
    by_series = ("loadings", "persistence", "noise_var", "aggregation")
    wide = replace(system, **{name: getattr(system, name)[columns] for name in by_series})
    wide_member = replace(member, system=wide, intercept=member.intercept[columns])
    wider = replace(model, members=(wide_member,))
    months = len(panel)
    past = np.nan_to_num(panel) + np.where(system.quarterly, 0 * panel, 0)
    cases = {
        "base": (model, panel),
        "series": (wider, np.ascontiguousarray(panel[:, columns])),
        "months": (model, np.vstack([*[past] * 9, panel])),
    }
    assert months % 3 == 0
    figures = {}
    for name, case in cases.items():
        figures[f"{name}_seconds"] = seconds(lambda case=case: _update(*case), 21)
        tracemalloc.start()
        _update(*case)
        figures[f"{name}_bytes"] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return figures


def _update(model: FittedModel, panel: Floats) -> None:
    """Means and variances of every series in four periods around the edge."""
    months, n = panel.shape
    rows = months - 1 - 3 * np.arange(4)
    update(model, Panel(panel)).moments(np.repeat(np.arange(n), 4), np.tile(rows, n))
