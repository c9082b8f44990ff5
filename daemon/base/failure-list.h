/* Every failure: its code, its usual stage, its cause and its remedy. {0}, {1} and {2} stand for
 * its details. The codes are public, in lower case with dashes, so none is ever renamed.
 *
 * failure.h and failure.c each include this file with an ENTRY of their own. Only the texts that
 * can reach the screen are marked for translation. */

/* The adapter, and the programs that manage it. */
ENTRY(NO_ADAPTER, WIFI, N_("there is no Wi-Fi adapter"),
      N_("plug in one that supports Wi-Fi Direct"))
ENTRY(NO_SUCH_ADAPTER, WIFI, N_("there is no adapter named {0}"),
      N_("plug it in, or change wifi.interface"))
ENTRY(NO_P2P, WIFI, N_("the driver of {0} does not support Wi-Fi Direct"),
      N_("use another adapter"))
ENTRY(SOFT_BLOCKED, WIFI, N_("{0} is switched off"),
      N_("turn Wi-Fi on, or run: rfkill unblock wifi"))
ENTRY(HARD_BLOCKED, WIFI, N_("{0} is switched off"), N_("use the machine's Wi-Fi switch"))
ENTRY(NO_CONCURRENCY, WIFI, N_("{0} cannot do Wi-Fi Direct while it is on a network"),
      N_("leave that, or add an adapter"))
ENTRY(NO_CHANNEL, WIFI, N_("{0} may not start a group on any channel open to it"),
      N_("set the country with iw reg set, or move the network to channel 1 to 11 or 36 to 48"))
ENTRY(P2P_ON_OTHER_ADAPTER, WIFI,
      N_("wpa_supplicant does Wi-Fi Direct on one adapter only, and not on {0}"),
      N_("use that one, or set p2p_disabled=1 for it"))
ENTRY(NO_CAPABILITIES, WIFI,
      N_("Wi-Fi Direct takes CAP_NET_ADMIN, CAP_NET_RAW and CAP_NET_BIND_SERVICE"),
      N_("run mirasinkd as its service, as root or through scripts/run"))
ENTRY(NO_SYSTEM_BUS, WIFI, N_("there is no system bus on which to find wpa_supplicant"),
      N_("start dbus"))
ENTRY(NO_SUPPLICANT, WIFI, N_("wpa_supplicant is not running"),
      N_("install wpasupplicant and start its service"))
ENTRY(SUPPLICANT_FORBIDDEN, WIFI, N_("this user may not talk to wpa_supplicant"),
      N_("add it to the group netdev"))
ENTRY(FOREIGN_SUPPLICANT, WIFI, N_("a supplicant that is not on D-Bus holds {0}"),
      N_("run it with -u, or use NetworkManager or another adapter"))
ENTRY(IWD, WIFI, N_("iwd manages {0}, and Wi-Fi Direct takes wpa_supplicant"),
      N_("replace iwd with wpa_supplicant, or use another adapter"))
ENTRY(OUTSIDER, WIFI, N_("another program is using Wi-Fi Direct"), N_("wait until it has finished"))
ENTRY(SUPPLICANT_OUTDATED, WIFI, N_("wpa_supplicant has run since before mirasink was installed"),
      N_("run once: sudo systemctl restart wpa_supplicant"))
ENTRY(ADDRESS_CHANGED, WIFI, N_("{0} has changed its MAC address, so no device can find the sink"),
      N_("switch Wi-Fi off and on, and give its networks no cloned MAC address"))
ENTRY(CHANNEL_FORBIDDEN, WIFI, N_("{0} may not start a group on the channel in wifi.channel"),
      N_("set the country with iw reg set, or change wifi.channel"))
ENTRY(NO_PORT_FILTER, WIFI, N_("cannot close this machine's ports to the group ({0})"),
      N_("use a kernel with sch_ingress and cls_bpf"))
ENTRY(SUPPLICANT_REFUSES_ADAPTER, WIFI, N_("wpa_supplicant cannot take {0} ({1})"),
      N_("see its log"))
ENTRY(SUPPLICANT_LACKS_P2P, WIFI, N_("wpa_supplicant has no P2P on this adapter ({0})"),
      N_("check that it was built with it"))
ENTRY(SUPPLICANT_REFUSED, WIFI, N_("wpa_supplicant refused ({0})"), N_("see its log"))
ENTRY(PERSISTENT_GROUP_REFUSED, WIFI, N_("wpa_supplicant does not take our persistent group"),
      N_("see its log"))
ENTRY(AUTONOMOUS_GROUP_STUCK, WIFI, N_("wpa_supplicant does not start our group"),
      N_("see its log, or set wifi.group=negotiated"))
ENTRY(NM_WITHOUT_SUPPLICANT, WIFI, N_("NetworkManager has not given {0} to wpa_supplicant"),
      N_("wait, or see its log"))
ENTRY(NM_WITHOUT_P2P, WIFI, N_("NetworkManager has no Wi-Fi Direct device for {0}"),
      N_("check that Wi-Fi is on and that it uses wpa_supplicant, which must be running"))
ENTRY(NM_AWAY, WIFI, N_("NetworkManager has let go of {0}"),
      N_("start it again, or wait to go on without it"))
ENTRY(NO_FREE_SUBNET, WIFI, N_("every private subnet that we try is in use on this machine"),
      N_("free 192.168.157.0/24"))
ENTRY(NO_PACKET_SOCKET, WIFI, N_("cannot watch the PIN's use ({0})"),
      N_("allow the daemon packet sockets"))
ENTRY(WIFI_OTHER, WIFI, "{0}", "")
ENTRY(ADAPTER_TAKEN_OVER, WIFI, N_("the adapter was taken over"), N_("connect again"))
ENTRY(ADAPTER_GONE, WIFI, N_("the adapter has gone"), N_("connect again"))
ENTRY(WIFI_RECONFIGURED, WIFI, N_("its settings were changed"), N_("connect again"))
ENTRY(SUPPLICANT_STOPPED, WIFI, N_("wpa_supplicant has stopped"),
      N_("connect again once it is back"))
ENTRY(NM_STOPPED, WIFI, N_("NetworkManager has stopped"), N_("connect again once it is back"))
ENTRY(SYSTEM_BUS_STOPPED, WIFI, N_("the system bus has stopped"), "")

/* Why a P2P group is not 80 MHz wide. */
ENTRY(NARROW_ADAPTER, WIFI, "the adapter has no wider channel", "use one with 802.11ac at 5 GHz")
ENTRY(NARROW_COUNTRY, WIFI, "the rules of the country that is set allow no wider channel",
      "if none is set, run sudo iw reg set with your country's code")
ENTRY(NARROW_NETWORK, WIFI, "the group shares the channel of the machine's network",
      "join a network on channel 36 to 48, or use a cable")
ENTRY(NARROW_SETTING, WIFI, "wifi.channel names a narrow one", "set it to auto")
ENTRY(NARROW_PEER, WIFI, "the device has chosen the channel", "set wifi.go-intent to 15")
ENTRY(NARROW_NEIGHBOURS, WIFI, "wpa_supplicant has chosen less than the channel allows",
      "see its log")
ENTRY(NO_CONTROL_SOCKET, WIFI,
      "only wpa_supplicant's control socket takes a width, and it is closed to us",
      "run wpa_supplicant with -O \"DIR=/run/wpa_supplicant GROUP=netdev\"")
ENTRY(WIDTH_REFUSED, WIFI, "a group on a wider channel did not start", "see wpa_supplicant's log")

/* Miracast over Infrastructure. */
ENTRY(MICE_PORT_TAKEN, LAN, "TCP port {0} cannot be used ({1})",
      "stop the other receiver on this machine")
ENTRY(MICE_ENDED, LAN, N_("the source's control connection ended ({0})"),
      N_("start the cast again on it"))
ENTRY(NO_BUS_FOR_AVAHI, LAN, "there is no system bus, so sources cannot find the sink",
      "start dbus and avahi-daemon, and then the sink again")
ENTRY(NO_AVAHI, LAN, "avahi-daemon does not answer, so sources cannot find the sink",
      "install and start it")
ENTRY(AVAHI_REFUSED, LAN, "Avahi refused to list the sink ({0})", "check avahi-daemon.conf")
ENTRY(AVAHI_FAILED, LAN, "Avahi could not list the sink", "see its log")
ENTRY(MDNS_NAME_TAKEN, LAN, "another device claims each name that we try", "set sink.name")

/* Consent. In these, {0} is the device. */
ENTRY(LOCKED_OUT, PAIRING, N_("{0} cannot pair now, after too many wrong PINs"),
      N_("wait, or run mirasinkctl pair"))
ENTRY(PIN_REQUIRED, PAIRING, N_("{0} asked to pair without a PIN"),
      N_("choose the PIN on it, or run mirasinkctl pair"))
ENTRY(KEYPAD_UNSUPPORTED, PAIRING, N_("{0} wants us to type its PIN"),
      N_("let it ask for ours, or for the push button"))
ENTRY(NOT_ACCEPTED_IN_TIME, PAIRING, N_("{0} was not accepted in time"), N_("try again"))
ENTRY(NOT_PAIRED_IN_TIME, PAIRING, N_("{0} did not finish in time"), N_("try again"))
ENTRY(NO_LEASE, ADDRESS, N_("{0} got none in time"),
      N_("let DHCP (UDP 67 and 68) through the firewall"))

/* WPS, and the forming of a P2P group. */
ENTRY(LAN_PEER_NOT_ACCEPTED, PAIRING, N_("the device on the LAN was not accepted"), N_("try again"))
ENTRY(WRONG_PIN, PAIRING, N_("the PIN was wrong"), N_("try again, and type the new one"))
ENTRY(PEER_SILENT, PAIRING, N_("the device stopped answering"), N_("try again"))
ENTRY(CONNECT_REFUSED, PAIRING, N_("wpa_supplicant cannot connect ({0})"), "")
ENTRY(OTHER_REQUEST, PAIRING, N_("another request got in the way"), N_("try again"))
ENTRY(NO_COMMON_CHANNEL, PAIRING,
      N_("the device has no channel in common with us (P2P status {0})"),
      N_("put both on the same Wi-Fi network, or on none"))
ENTRY(GO_NEGOTIATION_FAILED, PAIRING, N_("the device did not agree on a group (P2P status {0})"),
      N_("try again"))
ENTRY(GROUP_NOT_FORMED, PAIRING, N_("the group did not form"), N_("try again"))
ENTRY(GROUP_ENDED_EARLY, PAIRING, N_("the group ended before the device was in"), "")
ENTRY(NM_REFUSED, PAIRING, N_("NetworkManager refused: {0}"), "")
ENTRY(NM_GAVE_UP, PAIRING, N_("NetworkManager gave the connection up"), N_("see its log"))
ENTRY(NM_DOES_NOT_ACTIVATE, PAIRING, N_("NetworkManager does not activate our connection"),
      N_("see its log"))
ENTRY(INVITATION_DECLINED, PAIRING, N_("the device could not come back with its stored key"),
      N_("pick this screen on it again"))
ENTRY(NO_ROOM_FOR_GROUP, PAIRING, N_("the adapter was not ready for the device"), N_("try again"))
ENTRY(PAIRED_DEVICE_FIRST, PAIRING, N_("a paired device came first"),
      N_("try again after its cast"))
ENTRY(GROUP_ON_OTHER_CHANNEL, PAIRING, N_("the device's group is not on our network's channel"),
      N_("try again, and it pairs afresh"))
ENTRY(NOT_REINVOKED, PAIRING, N_("the device did not get back into its group"), N_("try again"))
ENTRY(STORE_UNREADABLE, DEVICES, "{0}: {1}", N_("repair or remove it"))
ENTRY(STORE_TOO_NEW, DEVICES, N_("{0}: has format version {1}, but this mirasink knows up to {2}"),
      N_("upgrade, or remove it"))
ENTRY(STORE_NOT_SAVED, DAEMON, "{0} is not saved yet ({1})",
      "make room or mend the disk, and the sink saves it by itself")
ENTRY(STORED_VALUE_IGNORED, DAEMON, "the stored value of {0} is ignored ({1})",
      "set another, or run: mirasinkctl unset {0}")

/* Inside the P2P group. */
ENTRY(PROGRAM_MISSING, ADDRESS, N_("{0} is missing"), N_("install {1}"))
ENTRY(DHCP_KEEPS_STOPPING, ADDRESS, N_("{0} keeps stopping ({1})"), "")
ENTRY(ADDRESS_NOT_PRIVATE, ADDRESS, N_("the device chose {0}, which is not a private address"), "")
ENTRY(ADDRESS_IN_USE, ADDRESS,
      N_("the device chose {0}, which belongs to another of this machine's networks"),
      N_("renumber that one"))
ENTRY(ADDRESS_OTHER, ADDRESS, "{0}", "")
ENTRY(PEER_LEFT, LINK, N_("the device has left Wi-Fi Direct without ending the cast"), "")
ENTRY(APP_PORT_TAKEN, START, "cannot use UDP port {0} ({1})", "free it")
ENTRY(APP_NOT_STARTED, START, "{0} {1}", "start the cast there")
ENTRY(APP_PEER_LEFT, START, "the device has left", "")
ENTRY(APP_NO_PEER, START, "no device is waiting in a group",
      "that takes appstart.enabled, a device that has it too, and a cast that has ended")
ENTRY(APP_ASKED_ALREADY, START, "the device is being asked already", "")

/* RTSP. */
ENTRY(NO_RTSP, CONNECT, N_("no RTSP at {0} ({1})"),
      N_("check that the source is waiting for us and that no firewall is in the way"))
ENTRY(NO_RTP_PORT, CONNECT, N_("cannot open a UDP port for the stream ({0})"), "")
ENTRY(NOT_MIRACAST, RTSP, N_("timed out waiting for {0}"),
      N_("check that this is a Miracast source"))
ENTRY(STEP_TIMEOUT, RTSP, N_("timed out waiting for {0}"), N_("start the cast again on the source"))
ENTRY(ANSWER_TIMEOUT, RTSP, N_("timed out waiting for the answer to {0}"),
      N_("start the cast again on the source"))
ENTRY(NO_KEEP_ALIVE, RTSP, N_("no keep-alive (M16) came for {0} s"),
      N_("the source is off or out of range"))
ENTRY(REQUEST_REFUSED, RTSP, N_("the source refused {0} with status {1}"), "")
ENTRY(SESSION_ID_TOO_LONG, RTSP, N_("the session id in the answer to SETUP is over {0} bytes"), "")
ENTRY(MESSAGE_FLOOD, RTSP, N_("the source sent over {0} messages in a second"), "")
ENTRY(SOURCE_DOES_NOT_READ, RTSP, N_("the source asks for far more than it reads"), "")
ENTRY(MALFORMED_MESSAGE, RTSP, N_("the source sent a malformed message: {0}"), "")
ENTRY(CLOSED_EARLY, RTSP, N_("the source closed the connection while we waited for {0}"), "")
ENTRY(WANTS_HDCP, RTSP, N_("the source asked about HDCP and then left, so it probably demands it"),
      N_("close the protected content, or turn HDCP off on the source"))
ENTRY(BROKE_EARLY, RTSP, N_("the connection broke ({1}) while we waited for {0}"), "")
ENTRY(CLOSED, RTSP, N_("the source closed the connection without a teardown"), "")
ENTRY(BROKE, RTSP, N_("the connection broke ({0}) without a teardown"), "")

/* The stream, and how it is played. */
ENTRY(NO_STREAM, STREAM, N_("the source is playing, but nothing arrives on UDP port {0}"),
      N_("open it in the firewall"))
ENTRY(STREAM_FROM_ELSEWHERE, STREAM,
      N_("the source is playing, but nothing arrives on UDP port {0} from its address, only from "
         "another"),
      N_("dial that one"))
ENTRY(NO_TCP_STREAM, STREAM, N_("the source is playing, but nothing arrives on TCP port {0}"),
      N_("open it in the firewall"))
ENTRY(TCP_STREAM_CLOSED, STREAM, "its TCP connection has closed, and the source made no new one",
      "start the cast again on the source")
ENTRY(STREAM_NOT_RTP, STREAM, N_("what the source sends is not MPEG2-TS in RTP"),
      N_("report it, with mirasinkctl doctor --report"))
ENTRY(STREAM_WITHOUT_VIDEO, STREAM, N_("the stream arrives, but holds no video"),
      N_("start the cast again on the source"))
ENTRY(STREAM_SHOWS_NOTHING, STREAM, N_("video arrives, but no key frame that can be decoded"),
      N_("try another video.decoder or video.sink"))
ENTRY(LPCM_UNSUPPORTED, STREAM,
      N_("its LPCM is not 16-bit stereo at 44.1 or 48 kHz, so there is no sound"),
      N_("leave lpcm out of audio.codecs"))
ENTRY(HDCP_ENCRYPTED, STREAM,
      N_("it is encrypted with HDCP, which needs a licence that mirasink does not have"),
      N_("close the protected content, or turn HDCP off on the source"))
ENTRY(HDCP_ANNOUNCED, STREAM, N_("the source announces HDCP encryption"),
      N_("protected content will not play"))
ENTRY(VIDEO_CODEC_UNSUPPORTED, STREAM, N_("its video has a codec that was not offered"),
      N_("choose H.264 on the source"))
ENTRY(PICTURE_TOO_LARGE, STREAM,
      N_("its pictures, of {0} with {1} kept in memory, are far beyond the agreed mode"),
      N_("choose a lower resolution on the source"))
ENTRY(AUDIO_CODEC_UNSUPPORTED, STREAM, N_("its sound is not AAC, LPCM or AC-3, so there is none"),
      "")
ENTRY(STREAM_OTHER, STREAM, "{0}", "")
ENTRY(DECODER_REPLACED, DECODER, N_("{0} failed ({1})"), N_("going on with {2}"))
ENTRY(NOT_DECODABLE, PICTURE, N_("the stream cannot be shown with {0} ({1})"),
      N_("try another video.decoder or video.sink"))
ENTRY(PICTURE_OTHER, PICTURE, "{0}", "")
ENTRY(CARD_REFUSES_PICTURE, DISPLAY, N_("the graphics card does not show the picture ({0})"),
      N_("try video.sink = kmssink force-modesetting=true"))
ENTRY(COMPOSITOR_REFUSES_PICTURE, DISPLAY, N_("the compositor cannot be given the picture ({0})"),
      N_("try video.sink = waylandsink"))
ENTRY(X_SERVER_REFUSES_PICTURE, DISPLAY, N_("the X server cannot be given the picture ({0})"),
      N_("try video.sink = ximagesink"))
ENTRY(SINK_REFUSES_PICTURE, DISPLAY, "{0}", "")
ENTRY(BENCHMARK_GIVES_WAY, PICTURE, "the screen is needed for something else",
      "run the benchmark while no one casts or pairs")
ENTRY(BENCHMARK_SHOWED_NOTHING, PICTURE, "no picture of the 1080p clip was shown",
      "the player's log says why")
ENTRY(NO_GRAPHICS_CARD, DISPLAY, N_("there is no desktop and no graphics card"),
      N_("set DISPLAY or WAYLAND_DISPLAY"))
ENTRY(GRAPHICS_CARD_FORBIDDEN, DISPLAY, N_("the graphics card may not be opened"),
      N_("add this user to the group video"))
ENTRY(NO_SCREEN, DISPLAY, N_("no screen is connected to the graphics card"),
      N_("plug one in and switch it on"))
ENTRY(SCREEN_TAKEN, DISPLAY, N_("another program drives the screen"),
      N_("run the player inside that desktop, or stop it"))
ENTRY(NO_COMPOSITOR, DISPLAY, N_("cannot reach the Wayland compositor ({0})"),
      N_("check WAYLAND_DISPLAY and XDG_RUNTIME_DIR"))
ENTRY(COMPOSITOR_UNFIT, DISPLAY, N_("the Wayland compositor lacks xdg-shell or viewporter"),
      N_("set video.sink=ximagesink"))
ENTRY(NO_X_SERVER, DISPLAY, N_("cannot open the X display \"{0}\""),
      N_("check DISPLAY and XAUTHORITY"))
ENTRY(DISPLAY_STALLED, DISPLAY,
      "the compositor, the X server or the graphics card has stopped taking pictures",
      "the cast goes on when it answers again; restart it if it does not")
ENTRY(NO_FONTS, DISPLAY, "names in these would show as boxes: {0}",
      "install fonts-noto-core, fonts-noto-cjk and fonts-noto-color-emoji")
ENTRY(DISPLAY_OTHER, DISPLAY, "{0}", "")
ENTRY(NO_SOUND_OUTPUT, SOUND, N_("neither PulseAudio nor ALSA has an output"),
      N_("check the sound card, or set audio.sink"))
ENTRY(SOUND_STALLED, SOUND, N_("the sound server or the sound card does not answer"),
      N_("restart PulseAudio or PipeWire"))
ENTRY(NO_SOUND_DECODER, SOUND, N_("GStreamer cannot decode {0}"),
      N_("install gstreamer1.0-libav and gstreamer1.0-plugins-good"))
ENTRY(SOUND_NOT_DECODABLE, SOUND,
      N_("the {0} that arrives cannot be decoded, so there is no sound"),
      N_("leave {0} out of audio.codecs"))
ENTRY(NO_AAC_DECODER, DECODER, "there is none for AAC, so most phones will be silent",
      "install gstreamer1.0-libav and gstreamer1.0-plugins-good")
ENTRY(TONE_GIVES_WAY, SOUND, "the output is needed for something else",
      "play the tone while no one casts")
ENTRY(SOUND_OTHER, SOUND, "{0}", "")

/* Why the pictures do not take a faster path. The cast works all the same. */
ENTRY(NO_HARDWARE_DECODER, DECODER, "no hardware decoder opens here",
      "a PC needs its VA driver, such as va-driver-all; a Raspberry Pi 5 has none for H.264")
ENTRY(DECODER_CHOSEN, DECODER, "video.decoder asks for software", "set it to auto")
ENTRY(DECODER_FAILED, DECODER, "a faster decoder has failed in this cast",
      "the log says how, and the next cast tries it again")
ENTRY(SINK_CHOSEN, DISPLAY, "video.sink names its own way to the screen", "set it to auto")
ENTRY(CARD_NOT_ATOMIC, DISPLAY, "the graphics driver has no atomic mode setting", "")
ENTRY(NO_VIDEO_PLANE, DISPLAY, "no plane of the graphics card takes and scales this YUV picture",
      "")
ENTRY(PLANE_CANNOT_TURN, DISPLAY, "the graphics card cannot turn the picture by video.rotation", "")
ENTRY(BUFFERS_NOT_SHARED, DISPLAY,
      "the decoder and the display have no kind of DMA buffer in common",
      "a VA decoder needs GStreamer 1.24 or later for that")
ENTRY(PICTURES_ARE_READ, DISPLAY, "the processor must read the pictures, which the decoder tiles",
      "do without video.fit = crop and the small panel")
ENTRY(POINTER_NEEDS_COPY, DISPLAY, "the display cannot show the pointer apart from the picture",
      "set video.cursor = false")
ENTRY(COMPOSITOR_NEEDS_RGB, DISPLAY, "the compositor does not take this YUV picture", "")
ENTRY(COLOURS_DIFFER, DISPLAY, "the display would show this stream's YUV in wrong colours", "")
ENTRY(COLOURS_UNKNOWN, DISPLAY, "the compositor does not say which colours it makes of YUV", "")
ENTRY(XVIDEO_NEEDS_COPY, DISPLAY, "XVideo takes no DMA buffers", "Wayland and the console do")
ENTRY(NO_XVIDEO, DISPLAY, "the X server has no XVideo", "install the graphics card's driver")

/* UIBC. */
ENTRY(UIBC_UNREACHABLE, INPUT, "cannot reach the source's TCP port {0} ({1})",
      "allow input from this screen on the source, and check its firewall")
ENTRY(UIBC_LOST, INPUT, "lost the connection to the source's TCP port {0} ({1})",
      "allow input from this screen on the source, and check its firewall")
ENTRY(UIBC_SILENT, INPUT, "the source does not answer", "")
ENTRY(UIBC_NOT_READ, INPUT, "the source has stopped reading it", "")
ENTRY(INPUT_FORBIDDEN, INPUT, "the configuration forbids it", "set input.enabled=true")
ENTRY(INPUT_DEVICES_FORBIDDEN, INPUT, "{0} of {1} input devices may not be opened",
      "add the player's user to the group input")
ENTRY(INPUT_OFF, INPUT, "it is turned off", "see mirasinkctl input")
ENTRY(INPUT_SESSION_ENDED, INPUT, "the session has ended", "")
ENTRY(INPUT_SUSPENDED, INPUT, "the source is not playing, or has turned input off",
      "allow it there")
ENTRY(INPUT_NOT_SELECTED, INPUT, "the source has selected no device that can do this",
      "if it has UIBC at all, set input.always-offer and cast again")
ENTRY(CHARACTERS_LEFT_OUT, INPUT, "{0} of the characters could not be sent, and the rest was typed",
      "keep to Latin-1, or to ASCII if the source takes only a HID keyboard")
ENTRY(INPUT_INTERRUPTED, INPUT, "it was interrupted, and all was released", "try again")
ENTRY(VOICE_NOT_SELECTED, VOICE, "no source takes it now",
      "that needs input.voice, and a source that selects it")
ENTRY(MICROPHONE_FAILED, VOICE, N_("nothing is recorded ({0})"), N_("check input.microphone"))

/* Multiroom. */
ENTRY(NO_SECRET, MULTIROOM, N_("there is no key"), N_("set the same group.key on every member"))
ENTRY(NO_SRTP, MULTIROOM, "GStreamer has no SRTP", "install gstreamer1.0-plugins-bad")
ENTRY(NO_LEADER, MULTIROOM, N_("there is no leader to follow"),
      N_("set group.leader, or install avahi-daemon to find one"))
ENTRY(NO_LEADER_LISTED, MULTIROOM, N_("no leader is listed on the network"),
      N_("check that it runs and has avahi-daemon, or set group.leader"))
ENTRY(LEADER_PORT_TAKEN, MULTIROOM, N_("cannot listen on UDP port {0} ({1})"),
      N_("free it, or set group.port"))
ENTRY(LEADER_UNREACHABLE, MULTIROOM, N_("the leader cannot be reached ({0})"),
      N_("check group.leader"))
ENTRY(LEADER_SILENT, MULTIROOM, N_("the leader does not answer"),
      N_("check that it runs, that group.key is the same there, and its firewall"))
ENTRY(VERSIONS_DIFFER, MULTIROOM, "{0} runs another version of mirasink",
      "install the same version on every member")

/* Copies of the picture and the stream. */
ENTRY(NO_PICTURE_YET, SNAPSHOT, "no picture has been shown yet", "")
ENTRY(PLAYER_STARTING, SNAPSHOT, "the player is starting", "")
ENTRY(SNAPSHOT_BUSY, SNAPSHOT, "another is still being taken", "")
ENTRY(SNAPSHOT_NOT_ENCODED, SNAPSHOT, "{0}", "is gstreamer1.0-plugins-good installed?")
ENTRY(SNAPSHOT_NOT_READ, SNAPSHOT, "the decoder's picture cannot be read", "set video.sink to auto")
ENTRY(SNAPSHOT_NOT_PASSED_ON, SNAPSHOT, "the picture cannot be passed on", "")
ENTRY(RECORDING_ALREADY, RECORD, "another program is recording", "")
ENTRY(RECORDING_EMPTY, RECORD, "no IDR came, so it is empty", "record for longer")
ENTRY(RECORDING_HAS_GAP, RECORD,
      "about {0} s ({1} packets) are missing where the player was replaced",
      "the daemon's log says why it was")
ENTRY(RECORDING_LACKS_END, RECORD, "the last {0} s are missing, since no player received them",
      "the daemon's log says why")
ENTRY(RECORDING_READER_SLOW, RECORD, "it was written too slowly, so all after {0} s is missing",
      "use a faster disk")
ENTRY(RECORDING_BROKEN, RECORD,
      "the player stopped copying the stream, so all after {0} s is missing",
      "the machine may be overloaded")
ENTRY(RECORDING_NOT_READ, RECORD,
      "the daemon stopped with its last {0} bytes unread, so they are missing", "use a faster disk")

/* The two processes. In the first two entries, {0} is a configuration key. */
ENTRY(BAD_SETTING, PLAYER, "{0}: {1}", "")
ENTRY(BAD_DECODER, PLAYER, "{0}: \"{1}\" is not an H.264 decoder that opens here", "use auto")
ENTRY(NO_DECODER, PLAYER, "GStreamer has no H.264 decoder", "install gstreamer1.0-libav")
ENTRY(OTHER_VERSION, PLAYER, "mirasinkd is of another version", "restart both")
ENTRY(NO_PLAYER, PLAYER, N_("none is attached"),
      N_("log in to the desktop, or run: systemctl start mirasink-console"))
ENTRY(PLAYER_STOPPED, PLAYER, N_("mirasink-player {0}"), "")
ENTRY(PLAYER_KEEPS_STOPPING, PLAYER, N_("mirasink-player {0}, again and again"),
      N_("see the log, and try video.decoder=software"))
ENTRY(PLAYER_STALLED, PLAYER, "mirasink-player does not answer",
      "check that the compositor or the X server is running; the player is replaced by itself")
ENTRY(PLAYER_GARBLED, PLAYER, N_("it reported a failure that the daemon does not know"),
      N_("restart both"))
ENTRY(NOT_CONFINED, PLAYER, "it cannot give up the user's files ({0})",
      "use a kernel with Landlock, or the console's player")
ENTRY(PLAYER_OTHER, PLAYER, "{0}", "")
ENTRY(DAEMON_STOPPED, DAEMON, "it stopped in mid-session", "see journalctl -u mirasink")
