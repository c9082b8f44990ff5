/* Sends the player's RTCP to the source. The player gets a Unix socket for it, since a UDP socket
 * can send to any host, connected or not. */
#pragma once

#include "base/address.h"

typedef struct RtcpProxy RtcpProxy;

/* The UDP socket is borrowed. Returns NULL if there is no socket to be had. */
RtcpProxy *rtcp_proxy_new(int udp);
void rtcp_proxy_free(RtcpProxy *proxy);

/* Until this is called, the player's end is not connected, and sending on it fails. */
void rtcp_proxy_connect(RtcpProxy *proxy, const Address *target);
/* The player's end, which the proxy owns. */
int rtcp_proxy_socket(const RtcpProxy *proxy);
