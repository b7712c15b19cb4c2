"""Which model a case describes."""

from vkflow.case import Case
from vkflow.physics.model import Model
from vkflow.physics.swirl.model import Swirl


def model_of(case: Case) -> Model:
    return Swirl.from_case(case)
