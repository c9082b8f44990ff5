"""Members whose messages are of different versions. The wire between them knows the key, and makes them so."""
import ctypes
import hmac
import select
import socket

from harness import group
from harness.processes import installed, wait_for

VERSION_OFFSET, MAC_SIZE = 20, 10
CRYPTO = ctypes.CDLL("libcrypto.so.3")


def authentication_key(sender, receiver):
    """RFC 3711, 4.3, from the master key and salt that docs/wire-formats.md describes."""
    master = hmac.digest(group.KEY.encode(), sender + receiver, "sha256")
    schedule, block, key = ctypes.create_string_buffer(256), ctypes.create_string_buffer(16), b""
    CRYPTO.AES_set_encrypt_key(master[:16], 128, schedule)
    for counter in range(2):
        CRYPTO.AES_encrypt(master[16:23] + bytes([master[23] ^ 1]) + master[24:30] + bytes([0, counter]), block,
                           schedule)
        key += block.raw
    return key[:20]


def as_version_2(datagram, receiver):
    """In counter mode, a bit of the plain text flips with that of the cipher text."""
    body = bytearray(datagram[:-MAC_SIZE])
    body[VERSION_OFFSET] ^= 1 ^ 2
    return body + hmac.digest(authentication_key(datagram[8:20], receiver), body + bytes(4), "sha1")[:MAC_SIZE]


def translate(finished):
    with socket.socket(type=socket.SOCK_DGRAM) as wire:
        wire.bind(("127.0.0.1", group.WIRE_PORT))
        leader, follower, nonce = ("127.0.0.1", group.PORT), None, None
        while not finished():
            if select.select([wire], [], [], 0.05)[0]:
                datagram, sender = wire.recvfrom(2000)
                if sender == leader:
                    wire.sendto(as_version_2(datagram, nonce), follower)
                else:
                    follower, nonce = sender, datagram[8:20]
                    wire.sendto(as_version_2(datagram, bytes(12)), leader)


def test_both_members_say_that_their_versions_differ(rig):
    leader = group.start_leader(rig)
    with group.in_thread(translate):
        follower = group.start_follower(rig, "screen", leader=f"127.0.0.1:{group.WIRE_PORT}")
        for member, other in [(rig, "127.0.0.1]"), (follower, "the leader")]:
            said = f"{other} runs another version of mirasink; install the same version on every member"
            wait_for(lambda: said in member.ctl("status")["problem"], said)
            assert [each["versions_differ"] for each in member.ctl("group")["members"]] == [True]
            assert f"{other} runs another version, and so" in member.run(installed("mirasinkctl"), "group").stdout
        assert follower.ctl("group")["state"] == "searching" and "another group.key" not in leader.log
    wait_for(lambda: (rig.ctl("group")["problem"], rig.ctl("group")["members"]) == ("", []), "the leader to forget")
