import pytest
from support.towns import Town

from pipeline.errors import StudyError
from pipeline.study.reading import read_study


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ("discount = 3.5", "If 3.5 per cent is meant, write 0.035"),
        ('discount = "3.5 %"', "such as 0.035"),
        ("elasticity = 50", "write 0.5"),
        ("elasticity = -0.8", "Leave out the sign, and write 0.8"),
        ("mortality = 250", "250 per 100,000 is meant, write 0.0025"),
        ("mortality = 2.5", "2.5 per 1,000 is meant, write 0.0025"),
        ("mortality = nan", "The default is 0.0025"),
        ("days_a_year = 400", "from 1 to 366"),
        ("co2_kg_per_km = 182", "182 grams is meant, write 0.182"),
        ("upkeep = 2", "write 0.02"),
        ("upkeep = 5000", "not an amount of money"),
        ("speed_kmh = 4", "write 14.4"),
        ("years = 2045", "not the last of them"),
        ("value_of_hour = 10\nvalue_of_life = 4.5", "If millions are meant, write 4500000"),
    ],
)
def test_a_value_out_of_range_gets_its_likely_meaning(tmp_path, setting, advice):
    with pytest.raises(StudyError, match=r"in \[appraisal\]") as fault:
        read_study(Town(tmp_path).write(more=f"[appraisal]\n{setting}"))
    assert advice in str(fault.value)
