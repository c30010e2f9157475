from benchmarks.measuring import measure


def test_a_run_gives_its_output_and_its_own_peak():
    run = measure(program=("-c", "import time; held = b'x' * 100_000_000; time.sleep(0.3); print('año')"))

    assert (run.output, run.error) == ("año\n", None)
    assert 95 < run.peak_mb < 150


def test_a_failure_is_an_error_even_if_it_says_nothing():
    assert measure(program=("-c", "raise SystemExit('no peak here')")).error == "no peak here"
    assert "code 3" in measure(program=("-c", "raise SystemExit(3)")).error
