import tomllib

from support.towns import grid, square, write_layer

from pipeline.study.guesses import propose
from pipeline.words import set_language


def test_a_study_proposed_in_spanish_has_the_same_settings_and_stays_in_spanish(tmp_path, capsys):
    write_layer(tmp_path / "s.shp", grid(), calle=list("aabbccddeeff"))
    write_layer(tmp_path / "z.shp", [square(x, 0) for x in (0, 100, 200)], zona=["41", "57", "63"])
    (tmp_path / "t.csv").write_text("origen;destino;viajes\n41;57;3\n57;63;8\n63;41;2\n")
    paths = [tmp_path / name for name in ("s.shp", "z.shp", "t.csv")]
    english = propose(paths, "a", tmp_path / "a.toml", None).text()

    set_language("es")
    spanish = propose(paths, "a", tmp_path / "a.toml", None).text()

    assert tomllib.loads(spanish) == tomllib.loads(english) | {"language": "es"}
    assert 'origin = "origen"    # supuesto: sus valores son códigos de zona' in spanish
    assert "Se supuso origin = 'origen': sus valores son códigos de zona." in capsys.readouterr().err
