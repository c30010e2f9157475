def test_a_kernel_compiles_where_nothing_can_be_cached(monkeypatch):
    from optimizer.compiled import kernel  # noqa: PLC0415

    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert kernel(lambda number: number + 1)(2) == 3
