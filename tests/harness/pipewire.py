"""PipeWire as a desktop runs it, with WirePlumber and the PulseAudio socket. Its one output goes nowhere."""
from .outputs import Recording
from .processes import wait_for

OUTPUT = """context.objects = [{ factory = adapter, args = {
    factory.name = support.null-audio-sink, node.name = speakers, media.class = Audio/Sink, audio.position = [FL FR]
}}]"""


class PipeWire:
    """Programs find it in the rig's XDG_RUNTIME_DIR."""

    def __init__(self, rig):
        self.rig = rig
        settings = rig.folder / ".config/pipewire/pipewire.conf.d"
        settings.mkdir(parents=True)
        (settings / "speakers.conf").write_text(OUTPUT)
        rig.start_bus()
        rig.start("pipewire")
        wait_for(lambda: "pipewire-0" in rig.run("ss", "-lx").stdout, "PipeWire")
        # This profile leaves the machine's own sound cards alone.
        rig.start("wireplumber", "--profile=policy")
        rig.start("pipewire-pulse")
        wait_for(lambda: rig.run("pactl", "get-default-sink", check=False).stdout == "speakers\n", "WirePlumber")

    def record(self):
        recording = Recording(self.rig.folder / f"heard-{len(self.rig.processes)}.raw")
        with open(recording.path, "wb") as file:
            self.rig.start("pw-record", "--target=speakers", "--properties={stream.capture.sink=true}", "--raw",
                           "--format=s16", "--rate=48000", "--channels=2", "-", stdout=file)
        wait_for(lambda: len(recording.samples()), "the recording to begin")
        return recording
