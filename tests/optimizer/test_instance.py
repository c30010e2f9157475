import inspect
import math
import re

import pytest

import optimizer
from optimizer import Crossings, Instance, InstanceError
from translation import set_language

ONE_BLOCK = {"tail": [0, 1], "head": [1, 0], "length": [10, 10], "origin": [0], "destination": [1], "trips": [1]}
FAULTS = [
    ({"head": [1]}, "head has the shape (1,)", "head tiene la forma (1,)"),
    ({"tail": [0, 0.5]}, "whole numbers below 5,000,000", "enteros menores que 5.000.000"),
    ({"trips": ["many"]}, "trips must hold numbers", "trips debe contener números"),
    ({"length": [10, math.nan]}, "length[1] is nan", "length[1] es nan"),
    ({"cost_on": [[1, 2]]}, "a row for each arc", "una fila por arco"),
    ({"cost_on": [[1, 2]] * 2, "price": [[1]] * 2}, "the same columns", "las mismas columnas"),
    ({"arc_ids": ["a"]}, "one entry for each arc", "un elemento por arco"),
    ({"alone": [[True, False]] * 2}, "alone has the shape (2, 2)", "alone tiene la forma (2, 2)"),
    ({"committed": [1, 1]}, "columns from 0 to 0", "columnas de 0 a 0"),
    ({"crossings": Crossings.from_arrays(arc=[2], crossing=[0], saving=[1], price=[1])}, "arc 2", "el arco 2"),
    ({"crossings": Crossings.from_arrays(arc=[1], crossing=[0], saving=[11], price=[1])}, "on arc 1", "en el arco 1"),
]


@pytest.mark.parametrize(("change", "english", "spanish"), FAULTS)
def test_a_faulty_array_is_named_in_the_language_spoken(change, english, spanish):
    for language, message in (("en", english), ("es", spanish)):
        set_language(language)
        with pytest.raises(InstanceError, match=re.escape(message)):
            Instance.from_arrays(**ONE_BLOCK | change)


def test_a_share_of_the_budget_counts_the_dearest_treatment_that_is_offered():
    instance = Instance.from_arrays(**ONE_BLOCK, cost_on=[[8, 9, math.nan]] * 2, price=[[30, 20, 99]] * 2)
    assert instance.with_budget("25%").budget == 15


@pytest.mark.parametrize(
    "function",
    [
        Instance.from_arrays,
        Instance.with_budget,
        Instance.with_penalty,
        Crossings.from_arrays,
        optimizer.from_networkx,
        optimizer.to_networkx,
        optimizer.read_instance,
        optimizer.write_instance,
    ],
)
def test_each_parameter_is_documented_with_its_default(function):
    arguments = inspect.getdoc(function).partition("Args:\n")[2].partition("\n\n")[0]
    described = dict(re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", arguments, re.MULTILINE))
    parameters = [
        parameter for parameter in inspect.signature(function).parameters.values() if parameter.name != "self"
    ]

    assert list(described) == [parameter.name for parameter in parameters]
    for parameter in parameters:
        assert ("Default:" in described[parameter.name]) == (parameter.default is not parameter.empty), parameter.name
