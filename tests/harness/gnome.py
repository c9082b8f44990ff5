"""GNOME Network Displays, whose window is read as a screen reader would read it (AT-SPI)."""
import dbus

from .processes import PATIENCE, wait_for

ACCESSIBLE, COMPONENT = "org.a11y.atspi.Accessible", "org.a11y.atspi.Component"
DESKTOP = ("org.a11y.atspi.Registry", "/org/a11y/atspi/accessible/root")
ROLE_LIST_ITEM, WINDOW_COORDINATES = 32, 1
# The window may drop a widget between two of our calls.
GONE = ("org.freedesktop.DBus.Error.UnknownObject", "org.freedesktop.DBus.Error.UnknownMethod")
# Until it has given up on the portal, it ignores a click. These are the words of 0.90 and of 0.96.
WITHOUT_PORTAL = ("Falling back to X11", "Failed to create screencast")


class NetworkDisplays:
    """`env` leads to a session bus, and to an X screen with no window manager. Start it in the source's network."""

    def __init__(self, rig, env):
        self.rig = rig
        address = {**rig.env, **env}["DBUS_SESSION_BUS_ADDRESS"]
        self.env = {**env, "AT_SPI_BUS_ADDRESS": address}
        self.bus = dbus.bus.BusConnection(address)
        self.bus.set_exit_on_disconnect(False)
        rig.cleanups.append(self.bus.close)
        rig.start("/usr/libexec/at-spi2-registryd", env=self.env)
        wait_for(lambda: self.bus.name_has_owner(DESKTOP[0]), "the accessibility registry")
        # Without a graphics card, GTK 4 would spend seconds on compiling shaders.
        self.process = rig.start("gnome-network-displays", env={
            **self.env, "GSK_RENDERER": "cairo", "GDK_DISABLE": "gl,vulkan", "G_MESSAGES_DEBUG": "all"})

    def _call(self, widget, interface, method, signature="", *arguments):
        return self.bus.call_blocking(*widget, interface, method, signature, arguments, timeout=3 * PATIENCE)

    def _descendants(self, widget):
        for child in self._call(widget, ACCESSIBLE, "GetChildren"):
            yield child
            yield from self._descendants(child)

    def _name(self, row):
        """GTK 3 names only the label within a row."""
        names = (self._call(widget, dbus.PROPERTIES_IFACE, "Get", "ss", ACCESSIBLE, "Name")
                 for widget in (row, *self._descendants(row)))
        return str(next(filter(None, names), ""))

    def _rows(self):
        """(name, (left, top, width, height)) for each row of its list."""
        assert self.process.running, self.process.log
        try:
            return [(self._name(row), self._call(row, COMPONENT, "GetExtents", "u", WINDOW_COORDINATES))
                    for row in self._descendants(DESKTOP) if self._call(row, ACCESSIBLE, "GetRole") == ROLE_LIST_ITEM]
        except dbus.DBusException as error:
            if error.get_dbus_name() not in GONE:
                raise
            return []

    def sinks(self):
        """The names in its list, once that is on the screen and has any."""
        return [name for name, _ in wait_for(self._rows, "a sink", 3 * PATIENCE, 0.1)]

    def pick(self, name=None):
        """Clicks once on that sink, or on the first, as soon as its row has a place on the screen."""
        wait_for(lambda: any(words in self.process.log for words in WITHOUT_PORTAL) or not self.process.running,
                 lambda: f"the choice of X11 in:\n{self.process.log}", 3 * PATIENCE, 0.1)
        left, top, width, height = wait_for(
            lambda: next((box for label, box in self._rows() if name in (None, label) and box[3] > 1), None),
            lambda: f"{name or 'a sink'} in {self._rows()}", 3 * PATIENCE, 0.1)
        click = self.rig.start("xdotool", "search", "--sync", "--onlyvisible", "--name", "Network Displays",
                               "mousemove", "--window", "%1", left + width // 2, top + height // 2, "click", 1,
                               env=self.env)
        assert click.wait() == 0, click.log
        self.process.wait_for_log("to state ND_SINK_STATE_")
