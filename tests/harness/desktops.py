"""Wayland desktops, each nested on an X screen that it fills. That screen has its pixels, and takes its input."""
from .outputs import XScreen
from .processes import wait_for

# This is the only size that a nested labwc starts with.
WIDTH, HEIGHT = 1024, 768
SOCKET = "wayland-0"
# For each: its command, its environment, the keys that toggle the full screen, and the settings that bind them.
COMPOSITORS = {
    "labwc": ("labwc", {"WLR_BACKENDS": "x11", "WLR_RENDERER": "pixman"}, "F11", {
        "labwc/rc.xml": '<labwc_config><keyboard><keybind key="F11"><action name="ToggleFullscreen"/></keybind>'
                        # It ignores a click on a button that comes within this time after the last.
                        '</keyboard><mouse><default/><doubleClickTime>1</doubleClickTime></mouse>'
                        '</labwc_config>'}),
    "mutter": ("mutter --nested --wayland --no-x11", {
        "MUTTER_DEBUG_DUMMY_MODE_SPECS": f"{WIDTH}x{HEIGHT}", "MUTTER_DEBUG_DISABLE_ANIMATIONS": "1",
        "GSETTINGS_BACKEND": "keyfile"}, "F11", {
        "glib-2.0/settings/keyfile": "[org/gnome/desktop/wm/keybindings]\ntoggle-fullscreen=['F11']\n"}),
    "kwin": (f"kwin_wayland --no-lockscreen --width={WIDTH} --height={HEIGHT}", {"KWIN_COMPOSE": "Q"}, "F11", {
        "kglobalshortcutsrc": "[kwin]\nWindow Fullscreen=F11,none,Make Window Fullscreen\n"}),
    "weston": (f"weston --backend=x11-backend.so --use-pixman --socket={SOCKET} --width={WIDTH} --height={HEIGHT}",
               {}, "super+shift+f", {"weston.ini": "[shell]\npanel-position=none\nstartup-animation=none\n"}),
}
# It refuses to run as root, and takes the second socket.
COMPOSITORS["sway"] = ("unshare --user --map-user=1 --map-group=1 sway", COMPOSITORS["labwc"][1], None,
                       {"sway/config": "xwayland disable\nswaybg_command -\n"})
# With its GL renderer, here on Mesa's software one, Weston takes YUV.
COMPOSITORS["weston-gl"] = (COMPOSITORS["weston"][0].replace(" --use-pixman", ""), *COMPOSITORS["weston"][1:])


class Desktop:
    def __init__(self, rig, name):
        command, env, self.full_screen_keys, settings = COMPOSITORS[name]
        self.rig, self.screen = rig, XScreen(rig, (WIDTH, HEIGHT))
        for file, text in settings.items():
            path = rig.folder / ".config" / file
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
        rig.start_bus()
        self.move_aside()
        process = rig.start(*command.split(), env={**self.screen.env, **env})
        self.env = {"WAYLAND_DISPLAY": "wayland-1" if name == "sway" else SOCKET}
        wait_for(lambda: str(rig.folder / "run" / self.env["WAYLAND_DISPLAY"]) in rig.run("ss", "-lx").stdout,
                 lambda: f"{name} to listen:\n{process.log}")

    def move_aside(self):
        """The compositor draws the pointer, which could pass for a mark in a title bar."""
        self.do(f"mousemove 0 {HEIGHT // 2}")

    def do(self, script):
        self.rig.run("env", f"DISPLAY={self.screen.env['DISPLAY']}", "xdotool", *script.split())
