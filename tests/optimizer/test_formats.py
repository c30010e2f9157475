from hypothesis import given
from hypothesis import strategies as st
from support.instance_files import NET, TEXT, TRIPS, saved

from optimizer import InstanceError, read_instance


@given(
    st.sampled_from([TEXT, NET, TRIPS]),
    st.integers(0, 150),
    st.integers(0, 8),
    st.binary(max_size=4) | st.from_regex(rb"[-0-9e.,;: \n]{1,9}", fullmatch=True),
)
def test_a_mangled_file_is_read_or_refused(tmp_path_factory, victim, at, cut, noise):
    folder = tmp_path_factory.mktemp("mangled")
    for name, text in {"a.txt": TEXT, "a_net.tntp": NET, "a_trips.tntp": TRIPS}.items():
        raw = text.encode()
        saved(folder, raw[:at] + noise + raw[at + cut :] if text is victim else raw, name)
    try:
        outcome = len(read_instance(folder / ("a.txt" if victim is TEXT else "a_net.tntp")).tail) in {4, 7}
    except InstanceError as error:
        outcome = str(folder) in str(error)
    assert outcome
