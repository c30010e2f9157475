import pandas as pd

from pipeline.city.tag_rules import apply_rules, read_rules, tags_named

TABLE = """\
| when | unless | then |
|---|---|---|
| highway = path footway | | use = walked |
| (use) = walked; bicycle = ALLOWED | access = BARRED | use = ridden; signed = yes |
"""


def test_a_later_rule_sees_and_overrides_the_results_of_an_earlier_one(tmp_path):
    (tmp_path / "rules.txt").write_text(TABLE, encoding="utf-8")
    rules = read_rules(tmp_path / "rules.txt")
    streets = [("primary", "yes", ""), ("path", "", ""), ("footway", "designated", ""), ("path", "yes", "private")]
    tags = pd.DataFrame(streets, columns=["highway", "bicycle", "access"])

    found = apply_rules(rules, tags, before={"use": "none", "signed": "no"})

    assert tags_named(rules) == {"highway", "bicycle", "access"}
    assert found["use"].tolist() == ["none", "walked", "ridden", "walked"]
    assert found["signed"].tolist() == ["no", "no", "yes", "no"]
