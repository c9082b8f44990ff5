/* What other parts of the daemon have to do with the player, whichever process that is now: orders
 * that stand until they are replaced, and signals that they listen for. */

#include <string.h>

#include "base/bus-variant.h"
#include "sink/player/player-private.h"

static void send_order(Player *player, const Order *order) {
    g_autoptr(sd_bus_message) call = NULL;
    int result = sd_bus_message_new_method_call(player->bus, &call, NULL, PLAYER_PATH,
                                                PLAYER_INTERFACE, order->method);
    if (result >= 0)
        result = bus_append_arguments(call, order->arguments);
    if (result >= 0 && order->lends)
        result = sd_bus_message_append(call, "ah", order->socket >= 0, order->socket);
    if (result >= 0)
        sd_bus_call_async(player->bus, NULL, call, NULL, NULL, 0);
}

void player_send_orders(Player *player) {
    for (unsigned i = 0; i < player->orders->len; i++)
        send_order(player, &g_array_index(player->orders, Order, i));
}

static void give_order(Player *player, Order order) {
    unsigned index = 0;
    while (index < player->orders->len &&
           strcmp(g_array_index(player->orders, Order, index).method, order.method) != 0)
        index++;
    g_array_set_size(player->orders, MAX(player->orders->len, index + 1));
    Order *standing = &g_array_index(player->orders, Order, index);
    g_autoptr(GVariant) before = standing->arguments;
    *standing = order;
    g_variant_ref_sink(order.arguments);
    if (player->ready && (order.lends || !before || !g_variant_equal(before, order.arguments)))
        send_order(player, &order);
}

void player_tell(Player *player, const char *method, GVariant *arguments) {
    give_order(player, (Order){method, arguments});
}

void player_lend(Player *player, const char *method, GVariant *arguments, int socket) {
    give_order(player, (Order){method, arguments, true, socket});
}

void player_listen(Player *player, const char *member, const char *type, PlayerListener callback,
                   void *data) {
    g_array_append_vals(player->listeners, &(Listener){member, type, callback, data}, 1);
}

void player_unlisten(Player *player, void *data) {
    for (unsigned i = player->listeners->len; i > 0; i--)
        if (g_array_index(player->listeners, Listener, i - 1).data == data)
            g_array_remove_index(player->listeners, i - 1);
}

void player_call_listeners(Player *player, sd_bus_message *signal) {
    for (unsigned i = 0; i < player->listeners->len; i++) {
        const Listener *listener = &g_array_index(player->listeners, Listener, i);
        bool is_meant = signal && strcmp(listener->member, sd_bus_message_get_member(signal)) == 0;
        g_autoptr(GVariant) news = is_meant ? bus_read_arguments(signal) : NULL;
        if (!signal || (news && g_variant_is_of_type(news, G_VARIANT_TYPE(listener->type))))
            listener->callback(listener->data, news);
    }
}
