"""A phone that can cast again on a live group, written from docs/wire-formats.md."""
import re
import socket
import struct

from . import netlink
from .phone import inside
from .processes import PATIENCE

ELEMENT = "dd19024d5301 01086d69726163617374 0201{role} 030301{port} 040107".replace(" ", "")
SOURCE, SINK = ELEMENT.format(role="00", port="1c44"), ELEMENT.format(role="01", port="0000")
SETTINGS = {"appstart.enabled": "true", "pairing.mode": "open"}
PORT = 19012


def cooperate(phone):
    for frame in (0, 1, 2, 3, 6, 7, 11, 12):
        phone.ok(f"IFNAME={phone.interface} VENDOR_ELEM_ADD {frame} {SOURCE}")


def join(phone, intent=None):
    peer = phone.find()
    phone.ask("pbc")
    phone.connect(intent=intent)
    return peer


def ask(phone, host):
    """Returns the answer in hex."""
    with inside(phone.namespace), socket.socket(type=socket.SOCK_DGRAM) as datagrams:
        datagrams.settimeout(PATIENCE)
        datagrams.bind((phone.ip, PORT))
        datagrams.sendto(bytes.fromhex("7f024d53 01 1234 00" + SOURCE), (host, PORT))
        return datagrams.recv(999).hex()


def ask_by_frame(phone):
    """As the GO, sends the request as an Action frame alone. Returns, in hex, what comes back over UDP."""
    send_frame, interface, frame = 59, 3, 51

    def address(*words):
        found = re.search(r"(?:addr|Station) (\S+)", phone.run("iw", "dev", phone.group, *words).stdout)
        return bytes.fromhex(found[1].replace(":", ""))
    go, client = address("info"), address("station", "dump")
    action = b"\xd0\0\0\0" + client + go + go + b"\0\0" + bytes.fromhex("7f024d53 01 1234 00" + SOURCE)
    with inside(phone.namespace), socket.socket(type=socket.SOCK_DGRAM) as datagrams:
        datagrams.settimeout(PATIENCE)
        datagrams.bind((phone.ip, PORT))
        netlink.request("nl80211", send_frame, (interface, struct.pack("I", socket.if_nametoindex(phone.group))),
                        (frame, action))
        return datagrams.recv(999).hex()
