<?xml version="1.0" encoding="utf-8"?>
<service>
  <short>mirasink</short>
  <description>Miracast receiver: addresses for Wi-Fi Direct, and the stream.</description>
  <port protocol="udp" port="67-68"/>
  <port protocol="udp" port="19000"/>
</service>
