from shm.monitor.tokens import find_token
from tests.support import run_shm, shm_json


def test_a_token_is_printed_alone_stored_hashed_and_ends_when_revoked(installation):
    data = installation.directory
    printed = run_shm("token", "create", "--role", "viewer", "--structure", "a", "--expires", "1 day", data=data).stdout
    secret = printed.removesuffix("\n")
    token = find_token(installation, secret)
    assert (token.role, token.structure, token.expires_at - token.created_at) == ("viewer", "a", 86_400_000_000)
    assert not any(secret.encode() in file.read_bytes() for file in data.rglob("*") if file.is_file())

    run_shm("token", "revoke", token.id, data=data)
    assert find_token(installation, secret) is None
    assert [entry["state"] for entry in shm_json("token", "list", data=data)] == ["revoked"]
    assert "no token 7" in run_shm("token", "revoke", 7, data=data, status=1).stderr
