import socket
import struct
import threading

import pytest

from pipeline.database.connection import configured_url, connect
from pipeline.errors import ServerError


def refuse_one_client(listener, reason):
    """Answer a client's first message with an error, as PostgreSQL's protocol writes one."""
    client, _ = listener.accept()
    with client:
        client.recv(4096)
        fields = b"SFATAL\0C28P01\0M" + reason + b"\0\0"
        client.sendall(b"E" + struct.pack("!i", len(fields) + 4) + fields)
        client.recv(1)


def test_a_refusal_in_the_code_page_of_a_spanish_windows(monkeypatch):
    reason = "la autentificación password falló para el usuario «yo»"
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=refuse_one_client, args=(listener, reason.encode("cp1252")), daemon=True).start()
        port = listener.getsockname()[1]
        address = f"postgresql://yo:s3cret@127.0.0.1:{port}/db?sslmode=disable&gssencmode=disable"
        monkeypatch.setenv("DATABASE_URL", address)

        with pytest.raises(ServerError, match=f"{reason}. Check DATABASE_URL") as refusal, connect(configured_url()):
            pass
    assert "s3cret" not in str(refusal.value)
