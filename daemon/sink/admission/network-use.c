#include "sink/admission/network-use.h"

#include "lib/discovery/app-start.h"
#include "link/net/netif.h"

WifiUse network_use_follow(NetworkUse *known, const Sink *sink) {
    const Session *session = sink->session;
    WifiUse use = {.ports.app_start = sink->config->app_start ? APP_PORT : 0};
    Address local;
    if (session && !session->is_held && rtsp_connection_local(session->rtsp, &local)) {
        const WfdOffer *offer = rtsp_connection_offer(session->rtsp);
        if (known->session != session->number)
            known->of_session = netif_with_address(&local);
        known->session = session->number;
        use.interface = known->of_session;
        use.ports.rtp = offer->rtp_port;
        use.ports.rtcp = offer->rtcp_port;
        use.ports.cursor = offer->draws_cursor ? offer->cursor_port : 0;
        use.ports.stream = offer->takes_tcp ? offer->rtp_port : 0;
    }

    /* A leader plays only during a session. */
    if (!sink_multiroom_status(sink->multiroom).is_following)
        known->of_multiroom = 0;
    else if (!known->of_multiroom)
        known->of_multiroom =
            netif_with_address(&(Address){.v4 = {.sin_family = AF_INET,
                                                 .sin_port = 0,
                                                 .sin_addr = {htonl(netif_find_lan_address())}}});
    if (!use.interface)
        use.interface = known->of_multiroom;
    return use;
}
