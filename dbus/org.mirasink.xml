<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
 "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- Every property announces its changes with PropertiesChanged. Later releases may add members,
     states and statistics, so ignore those that you do not know. -->
<node>
  <!-- The receiver, at /org/mirasink, which is also an ObjectManager. -->
  <interface name="org.mirasink.Sink1">
    <!-- Dials a source's RTSP server: a numeric address, with :PORT unless that is 7236. Returns at
         once; follow the session's State, and read LastError if the session disappears. -->
    <method name="Connect">
      <arg name="address" type="s" direction="in"/>
      <arg name="session" type="o" direction="out"/>
    </method>
    <!-- Returns when the session has gone. -->
    <method name="Disconnect"/>
    <!-- These three return when the source has agreed. Resume also ends standby. -->
    <method name="Pause"/>
    <method name="Resume"/>
    <method name="Standby"/>
    <!-- The picture as it was last given to the screen, or else the idle screen. -->
    <method name="Snapshot">
      <arg name="png" type="ay" direction="out"/>
    </method>
    <!-- A socket that gives the cast as MPEG2-TS, from the next key frame until the session ends. One
         at a time. It is closed on a reader that falls 24 MiB behind. -->
    <method name="Record">
      <arg name="stream" type="h" direction="out"/>
    </method>
    <!-- For mirasink-player only; what is spoken on the socket is private. -->
    <method name="AttachPlayer">
      <arg name="socket" type="h" direction="out"/>
    </method>

    <property name="Name" type="s" access="read"/>
    <property name="Version" type="s" access="read"/>
    <!-- starting, idle, connecting or casting -->
    <property name="State" type="s" access="read"/>
    <!-- none; child, if the daemon runs it; or console or desktop, if it has attached. -->
    <property name="Player" type="s" access="read"/>
    <!-- wayland, x11, kms or none -->
    <property name="Display" type="s" access="read"/>
    <!-- off, starting, ready, or one of the faults in docs/wifi.md, which Problem then explains. -->
    <property name="Wifi" type="s" access="read"/>
    <!-- Both are empty while the link is down. The manager is wpa_supplicant or NetworkManager. -->
    <property name="WifiAdapter" type="s" access="read"/>
    <property name="WifiManager" type="s" access="read"/>
    <!-- Of the group, in MHz; 0 without one. -->
    <property name="WifiFrequency" type="u" access="read"/>
    <!-- off, starting, ready, or one of the other states in docs/lan.md. -->
    <property name="Lan" type="s" access="read"/>
    <!-- What limits the sink now, such as a missing sound card, each as "stage: cause; remedy";
         and the same on one line, which is empty if all is well. -->
    <property name="Problems" type="as" access="read"/>
    <property name="Problem" type="s" access="read"/>
    <!-- Why the last session or pairing failed, as "stage: cause; remedy". Empty after a clean end. -->
    <property name="LastError" type="s" access="read"/>
    <!-- "/" when there is none. -->
    <property name="Session" type="o" access="read"/>
    <!-- From 0 to 1; the gain is its cube. Both are remembered. -->
    <property name="Volume" type="d" access="readwrite"/>
    <property name="Mute" type="b" access="readwrite"/>
  </interface>

  <!-- Who may cast, also at /org/mirasink. Addresses look like 02:00:5e:10:00:01. -->
  <interface name="org.mirasink.Pairing1">
    <!-- Lets in the next device that asks within two minutes, and ends a lock-out. -->
    <method name="Open"/>
    <!-- They name the device, so that an answer cannot go to another that has asked meanwhile. -->
    <method name="Accept">
      <arg name="address" type="s" direction="in"/>
    </method>
    <method name="Refuse">
      <arg name="address" type="s" direction="in"/>
    </method>
    <!-- A method, so that not everyone can read it. -->
    <method name="GetPin">
      <arg name="pin" type="s" direction="out"/>
    </method>
    <!-- The first three revoke keys and end the device's session. ForgetAll keeps the blocks. -->
    <method name="Forget">
      <arg name="address" type="s" direction="in"/>
    </method>
    <method name="ForgetAll"/>
    <method name="Block">
      <arg name="address" type="s" direction="in"/>
    </method>
    <method name="Unblock">
      <arg name="address" type="s" direction="in"/>
    </method>

    <!-- auto, pin, confirm or open -->
    <property name="Mode" type="s" access="read"/>
    <!-- none, asking, pin, joining or addressing -->
    <property name="Stage" type="s" access="read"/>
    <!-- Of the device that the stage is about, as it claims them. -->
    <property name="Address" type="s" access="read"/>
    <property name="Name" type="s" access="read"/>
    <!-- After Open, and after too many wrong PINs. -->
    <property name="IsOpen" type="b" access="read"/>
    <property name="IsLocked" type="b" access="read"/>
  </interface>

  <!-- Control of the source (UIBC), also at /org/mirasink. See docs/input.md. -->
  <interface name="org.mirasink.Input1">
    <!-- These four return when all has been sent. Positions are pixels within Width and Height. -->
    <method name="Tap">
      <arg name="x" type="u" direction="in"/>
      <arg name="y" type="u" direction="in"/>
    </method>
    <!-- One that goes nowhere is a long press. It takes at most 10 s. -->
    <method name="Swipe">
      <arg name="from_x" type="u" direction="in"/>
      <arg name="from_y" type="u" direction="in"/>
      <arg name="to_x" type="u" direction="in"/>
      <arg name="to_y" type="u" direction="in"/>
      <arg name="milliseconds" type="u" direction="in"/>
    </method>
    <!-- Presses and releases a key or a chord, such as enter, playpause or ctrl+a. -->
    <method name="Key">
      <arg name="keys" type="s" direction="in"/>
    </method>
    <!-- Types up to 1000 characters of ASCII. -->
    <method name="Text">
      <arg name="text" type="s" direction="in"/>
    </method>

    <!-- Keeps the microphone live for so long from now, up to 60 s; 0 ends it. Returns at once. -->
    <method name="Talk">
      <arg name="seconds" type="u" direction="in"/>
    </method>
    <!-- It is remembered. Setting it also tells the source (M15). -->
    <property name="Enabled" type="b" access="readwrite"/>
    <!-- off, idle, unsupported, suspended, connecting or active -->
    <property name="State" type="s" access="read"/>
    <!-- Why the state stays at connecting; or empty. -->
    <property name="Problem" type="s" access="read"/>
    <!-- The local devices are the source's: the window has the focus, and the chord has not
         released them. -->
    <property name="Captured" type="b" access="read"/>
    <!-- Keyboard, Mouse, SingleTouch, MultiTouch, Joystick, Gesture or RemoteControl: those that are
         offered, and those that the source has selected in each category. -->
    <property name="Offered" type="as" access="read"/>
    <property name="Generic" type="as" access="read"/>
    <property name="Hidc" type="as" access="read"/>
    <!-- The negotiated video's size; 0 without one. -->
    <property name="Width" type="u" access="read"/>
    <property name="Height" type="u" access="read"/>
    <!-- The codec in which the source takes speech now: none, L16/16000 or PCMU/8000. -->
    <property name="Voice" type="s" access="read"/>
    <property name="Talking" type="b" access="read"/>
  </interface>

  <!-- The delay that keeps picture and sound in step, also at /org/mirasink. See docs/lip-sync.md.
       A positive figure delays the picture, and a negative one the sound. -->
  <interface name="org.mirasink.LipSync1">
    <!-- Leaves this output's trim to the configuration again. -->
    <method name="ResetTrim"/>
    <!-- Flashes and beeps for so long from now, up to 600 s; 0 ends it. Not during a cast. -->
    <method name="Calibrate">
      <arg name="seconds" type="u" direction="in"/>
    </method>
    <!-- Such as HDMI-A-1:SAM0F99+amplifier. -->
    <property name="Output" type="s" access="read"/>
    <!-- What is applied: AutomaticMs - UncorrectedMs + TrimMs. -->
    <property name="DelayMs" type="i" access="read"/>
    <property name="AutomaticMs" type="i" access="read"/>
    <property name="UncorrectedMs" type="i" access="read"/>
    <!-- From -250 to 250. Setting it stores it for this output. -->
    <property name="TrimMs" type="i" access="readwrite"/>
    <property name="TrimIsStored" type="b" access="read"/>
    <!-- The rule's inputs, each with Ms (i), Equation (u; or 0) and Origin (s): none, configured,
         edid, cec, vendor, negotiated, default, screen or server. -->
    <property name="Video" type="a{sv}" access="read"/>
    <property name="SoundPath" type="a{sv}" access="read"/>
    <property name="SoundDecoder" type="a{sv}" access="read"/>
    <!-- Whether we have an address on a CEC line. -->
    <property name="Cec" type="b" access="read"/>
    <!-- off, awaiting-offer, awaiting-confirmation, agreed or fallen-back -->
    <property name="Negotiation" type="s" access="read"/>
    <property name="Calibrating" type="b" access="read"/>
  </interface>

  <!-- Several sinks that play one cast, also at /org/mirasink. See docs/group.md. -->
  <interface name="org.mirasink.Group1">
    <!-- none, leader or follower -->
    <property name="Role" type="s" access="read"/>
    <!-- off, searching, waiting or playing -->
    <property name="State" type="s" access="read"/>
    <property name="Problem" type="s" access="read"/>
    <!-- From the stream's arrival at the leader until all play it; 0 between casts. -->
    <property name="CommonDelayUs" type="t" access="read"/>
    <!-- A leader's followers, or a follower itself, renewed each second: Name, Address and Plays
         (s); DelayUs, of the path, ClockErrorUs and OffsetUs (i); IsLate (b). -->
    <property name="Members" type="aa{sv}" access="read"/>
  </interface>

  <!-- Another cast on a group that is still up, also at /org/mirasink. See docs/app-start.md. -->
  <interface name="org.mirasink.AppStart1">
    <!-- Asks the waiting device to cast, and returns when it has agreed. -->
    <method name="Start"/>
    <!-- The address of the device whose group is being kept; or empty. -->
    <property name="Waiting" type="s" access="read"/>
    <!-- Up to 32 that wpa_supplicant knows: Address, Name, Application, Role and Protocol (s), of
         which the last three are empty without our element; Port and Capabilities (u). -->
    <property name="Peers" type="aa{sv}" access="read"/>
  </interface>

  <!-- The keys of docs/configuration.md, also at /org/mirasink. Each method also reads the file
       again. One that fails changes nothing. -->
  <interface name="org.mirasink.Config1">
    <!-- The value is remembered, and overrides the file's. -->
    <method name="Set">
      <arg name="key" type="s" direction="in"/>
      <arg name="value" type="s" direction="in"/>
    </method>
    <method name="Unset">
      <arg name="key" type="s" direction="in"/>
    </method>
    <method name="Reload"/>

    <!-- group.key is given as (hidden). -->
    <property name="Values" type="a{ss}" access="read"/>
    <!-- Where each key that is not at its default was set. -->
    <property name="Origins" type="a{ss}" access="read"/>
  </interface>

  <!-- A paired or blocked device, at /org/mirasink/device/02005e100001. -->
  <interface name="org.mirasink.Device1">
    <property name="Address" type="s" access="read"/>
    <property name="Name" type="s" access="read"/>
    <!-- It holds a key that is in force. -->
    <property name="Paired" type="b" access="read"/>
    <property name="Blocked" type="b" access="read"/>
    <property name="Connected" type="b" access="read"/>
    <!-- When it was last let in, in seconds since 1970; or 0. -->
    <property name="LastSeen" type="t" access="read"/>
  </interface>

  <!-- One cast, at /org/mirasink/session/N. -->
  <interface name="org.mirasink.Session1">
    <!-- connecting, negotiating, starting, playing, paused, standby, ending or ended -->
    <property name="State" type="s" access="read"/>
    <!-- The source's RTSP address and port. -->
    <property name="Address" type="s" access="read"/>
    <!-- What the device calls itself; empty for a source that was dialled by address. -->
    <property name="Name" type="s" access="read"/>
    <!-- Of the frames from the device, in dBm and kbit/s; 0 where unknown. -->
    <property name="Signal" type="i" access="read"/>
    <property name="LinkRate" type="u" access="read"/>
    <!-- What the source calls its software; may be empty. -->
    <property name="Product" type="s" access="read"/>
    <!-- As negotiated, such as 1920x1080p30; empty until then. -->
    <property name="VideoMode" type="s" access="read"/>
    <!-- baseline or high, of H.264; or h265-main -->
    <property name="VideoProfile" type="s" access="read"/>
    <!-- The GStreamer element in use. -->
    <property name="Decoder" type="s" access="read"/>
    <!-- none, lpcm, aac or ac3 -->
    <property name="AudioCodec" type="s" access="read"/>
    <property name="AudioRate" type="u" access="read"/>
    <property name="AudioChannels" type="u" access="read"/>
    <!-- low, normal or high -->
    <property name="LatencyMode" type="s" access="read"/>
    <!-- Renewed twice a second; docs/dbus.md lists the names. -->
    <property name="Statistics" type="a{st}" access="read"/>
  </interface>
</node>
