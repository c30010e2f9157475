import pytest

from pipeline.errors import StudyError
from pipeline.study.reading import read_study

STUDY = """language = "{language}"
name = "a"
[streets]
path = "streets.shp"
[zones]
path = "zones.shp"
id = "zone"
[trips]
path = "trips.csv"
[plan]
budgets_km = [20, 5]
{last_line}
"""


def fault_of(folder, language, last_line):
    path = folder / "study.toml"
    path.write_text(STUDY.format(language=language, last_line=last_line), encoding="utf-8")
    with pytest.raises(StudyError) as fault:
        read_study(path)
    return str(fault.value)


@pytest.mark.parametrize(
    ("last_line", "english", "spanish"),
    [
        (
            'penalty = "2"',
            "is '2': it should be a number, with no quotes.",
            "vale '2': debe ser un número, sin comillas.",
        ),
        ("penalty = 5000", "it should be less than or equal to 1000.", "debe ser menor o igual que 1000."),
        ('objective = "x"', "it should be 'cost' or 'new_trips'.", "debe ser 'cost' o 'new_trips'."),
        ("penalti = 2", "Did you mean 'penalty'?", "línea 12: `penalti` en [plan] no es una opción. ¿Quiso decir"),
        ("[boundary]\nbox = [1, 2]", "too few values: give at least 4.", "muy pocos valores: indique al menos 4."),
        ("[existing]", "`path` in [existing] is missing.", "falta `path` en [existing]."),
        ("[treatments]", "Write [[treatments]].", "Escriba [[treatments]]."),
        ("[[repair]]", "[repair]: it should be a section", "[repair]: debe ser una sección"),
        ("[appraisal]\ndiscount = 3.5", "If 3.5 per cent is meant, write 0.035.", "3.5 por ciento, escriba 0.035."),
        ("penalty = 1,5", "something more follows a value (at line 12, column 12)", "después de un valor (línea 12,"),
        ('currency = "UYU', "a quote is never closed", "unas comillas no se cierran"),
        ("budgets_km = [1]", "a key is given twice", "una clave aparece dos veces"),
        ("[zones]", "a section is given twice", "una sección aparece dos veces"),
    ],
)
def test_a_fault_is_told_in_the_language_of_its_study(tmp_path, last_line, english, spanish):
    assert english in fault_of(tmp_path, "en", last_line)
    assert spanish in fault_of(tmp_path, "es", last_line)
