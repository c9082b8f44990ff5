<?xml version="1.0" encoding="utf-8"?>
<service>
  <short>mirasink</short>
  <description>Miracast receiver: addresses for Wi-Fi Direct, the stream, its pointer, and callers and followers on the LAN.</description>
  <port protocol="udp" port="67-68"/>
  <port protocol="udp" port="19000"/>
  <port protocol="udp" port="19002"/>
  <port protocol="udp" port="19010"/>
  <port protocol="udp" port="19012"/>
  <port protocol="tcp" port="7250"/>
</service>
