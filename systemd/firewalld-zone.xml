<?xml version="1.0" encoding="utf-8"?>
<zone>
  <short>mirasink</short>
  <description>The Wi-Fi Direct groups of the Miracast receiver.</description>
  <interface name="p2p-+"/>
  <service name="mirasink"/>
</zone>
