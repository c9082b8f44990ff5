"""Phones that choose their own steps, as Android and Windows do. A test only taps.

Android follows WifiDisplayController and WifiP2pServiceImpl in the Android Open Source Project. It answers a declined
invitation as they did until 2022, which was the least forgiving, and gives up as they have done since. Windows follows
public reports, since its source is closed.
"""
import re
import time

from .phone import Phone, fields

PUSH_BUTTON, DISPLAY = 0x080, 0x008
UNAVAILABLE, UNKNOWN_GROUP = 1, 8
TIMED_OUT, NO_PIN = "timed out", "no one typed the PIN"
FAILURES = ("P2P-GO-NEG-FAILURE", "P2P-GROUP-FORMATION-FAILURE", "P2P-GROUP-REMOVED", "P2P-PROV-DISC-FAILURE")


class TapFailed(Exception):
    pass


class Device(Phone):
    """After a tap, `steps` lists what it did and which invitation status it got."""
    intent = seconds_allowed = None
    # A real device does, but that takes seconds, and only a group at 5 GHz needs it.
    scans_everywhere = False

    def tap(self, read_pin=None):
        """Picks the sink from the list, and returns whether the group came up in time. `read_pin` is the user."""
        self.find(everywhere=self.scans_everywhere)
        self.steps, self.read_pin = [], read_pin
        self.deadline = time.monotonic() + self.seconds_allowed
        try:
            self._connect()
            self.note_group(self._expect("P2P-GROUP-STARTED"))
            if self.role == "GO":
                self._expect("AP-STA-CONNECTED")
        except TapFailed as failure:
            self.steps.append(str(failure))
            if str(failure) in (TIMED_OUT, NO_PIN):
                self._give_up()
            self.leave()
        return self.group is not None

    def _give_up(self):
        """The sink is told nothing."""

    def _expect(self, *names):
        event = self.event(*names, *FAILURES, patience=max(self.deadline - time.monotonic(), 0.01))
        if not event or not any(name in event for name in names):
            raise TapFailed(event or TIMED_OUT)
        return event

    @property
    def _uses_button(self):
        methods = int(self.peer["config_methods"], 16)
        assert methods & (PUSH_BUTTON | DISPLAY)
        return bool(methods & PUSH_BUTTON)

    def _stored_group(self, ssid=None):
        """The first that the sink owns, or else the first that has the sink among its clients."""
        networks = self.control(self.on_device + "LIST_NETWORKS")
        rows = re.findall(r"^(\d+)\t(.*)\t(\S+)\t.*P2P-PERSISTENT", networks, re.M)
        owned = [number for number, name, owner in rows if owner == self.sink and ssid in (None, name)]
        served = [number for number, name, owner in rows if not ssid and
                  self.sink in self.control(f"{self.on_device}GET_NETWORK {number} p2p_client_list")]
        return next(iter(owned + served), None)

    def _invite(self, group):
        self.ok(f"P2P_INVITE persistent={group} peer={self.sink}")
        status = int(fields(self._expect("P2P-INVITATION-RESULT"))["status"])
        self.steps.append(f"invitation {status}")
        if status == UNKNOWN_GROUP:
            self.control(f"{self.on_device}REMOVE_NETWORK {group}")
        return status

    def _pair(self, joins):
        self.steps.append("provision discovery")
        self.ok(f"P2P_PROV_DISC {self.sink} {'pbc' if self._uses_button else 'display'}")
        self._expect("P2P-PROV-DISC-ENTER-PIN", "P2P-PROV-DISC-PBC-RESP")
        if not self._uses_button and not self.read_pin:
            raise TapFailed(NO_PIN)
        self._form(None if self._uses_button else self.read_pin(), joins)

    def _form(self, pin, joins):
        self.steps.append("join" if joins else "negotiation")
        self.connect(pin, None if joins else self.intent)


class Android(Device):
    intent, seconds_allowed = 0, 30
    # wpa_supplicant's control socket takes no empty PIN, so this stands for one.
    EMPTY_PIN = "00000000"

    def __init__(self, rig, interface, name="Android"):
        super().__init__(rig, interface, name, settings="persistent_reconnect=1\n")

    def _give_up(self):
        """sendP2pRejection: Provision Discovery once more, with the status "rejected by user"."""
        rejection = "dd08 506f9a09 00 0100 0b".replace(" ", "")
        # The user takes a moment to dismiss the dialog.
        time.sleep(2)
        self.control("P2P_CANCEL")
        self.ok(f"IFNAME={self.interface} VENDOR_ELEM_ADD 4 {rejection}")
        self.control(f"P2P_PROV_DISC {self.sink} {'pbc' if self._uses_button else 'display'}")
        # It gets no answer, and would go on asking.
        time.sleep(1.5)
        self.ok("P2P_FLUSH")
        self.ok(f"IFNAME={self.interface} VENDOR_ELEM_REMOVE 4 {rejection}")

    def _connect(self):
        if self.sink_is_owner:
            group = self._stored_group(re.search(r"^oper_ssid=(.*)", self.control(f"P2P_PEER {self.sink}"), re.M)[1])
            if group is None:
                return self._pair(joins=True)
            self.steps.append("join with the key")
            return self.ok(f"P2P_GROUP_ADD persistent={group}")
        if (group := self._stored_group()) is None:
            return self._pair(joins=False)
        status = self._invite(group)
        if status in (UNAVAILABLE, UNKNOWN_GROUP):
            self._form(None if self._uses_button else self.EMPTY_PIN, joins=False)
        elif status:
            raise TapFailed("declined")


class Windows(Device):
    """It wants to own the group, even where the sink runs one."""
    intent, seconds_allowed = 14, 120

    def __init__(self, rig, interface, name="Windows"):
        super().__init__(rig, interface, name, device_type="1-0050F204-1")

    def _connect(self):
        group = self._stored_group()
        status = UNKNOWN_GROUP if group is None else self._invite(group)
        if status == UNKNOWN_GROUP:
            self._pair(joins=False)
        elif status == UNAVAILABLE:
            self.ok(f"P2P_LISTEN {self.seconds_allowed}")
        elif status:
            raise TapFailed("declined")
