from pipeline.commands.instances import Source, convert


def test_convert_names_what_the_file_cannot_hold(town, capsys):
    convert(Source(town.write(plan="budgets_km = [0.2]\nmin_piece_m = 150")), town.folder / "t.lp", None, None, None)
    assert "cannot hold `min_piece_m`" in capsys.readouterr().err
