"""The unit of an answer, as the commands print it."""

from sqlalchemy.orm import Session

from app.registry import models
from app.reports.adjustment import unit_label
from model.data.transforms import Unit
from model.data.variables import Variable


def variables_of(session: Session, model_id: int) -> dict[str, Variable]:
    """Return a model's series by id. Its spec may describe them otherwise than the store does."""
    fitted = models.open_model(models.get(session, model_id))
    return {variable.id: variable for variable in fitted.variables}


def printed_unit(variable: Variable, unit: Unit, period: str) -> str:
    return unit_label(variable, unit, is_year=period.isdigit())
