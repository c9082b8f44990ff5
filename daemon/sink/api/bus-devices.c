#include "sink/api/bus-devices.h"

#include <string.h>

#include "base/bus-names.h"
#include "base/text.h"

#define MAX_WAITING_CALLS 64

struct BusDevices {
    const BusConnection *connection;
    Admission *admission;
    BusObject *pairing;
    GHashTable *devices; /* BusObject by path */
    GQueue saving;       /* calls whose change is being saved */
};

static Admission *admission_of(void *object) {
    return ((BusDevices *)((BusObject *)object)->owner)->admission;
}

static int read_address(sd_bus_message *call, Mac *address, sd_bus_error *error) {
    const char *text = NULL;
    int result = sd_bus_message_read(call, "s", &text);
    if (result >= 0 && !mac_parse(text, address))
        return sd_bus_error_set(error, SD_BUS_ERROR_INVALID_ARGS,
                                "a device's address looks like 02:00:5e:10:00:01");
    return result;
}

static int on_open(sd_bus_message *call, void *object, sd_bus_error *error) {
    admission_open_window(admission_of(object));
    return sd_bus_reply_method_return(call, "");
}

static int on_answer(sd_bus_message *call, void *object, sd_bus_error *error) {
    Admission *admission = admission_of(object);
    const Consent *consent = &admission->consent;
    bool accept = text_is(sd_bus_message_get_member(call), "Accept");
    Mac address;
    int result = read_address(call, &address, error);
    if (result < 0)
        return result;
    if ((accept ? consent->stage != CONSENT_ASKING : consent->stage == CONSENT_NONE) ||
        !mac_equal(address, consent->peer.address))
        return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE,
                                "that device is not waiting for an answer");
    admission_answer(admission, accept);
    return sd_bus_reply_method_return(call, "");
}

static int on_get_pin(sd_bus_message *call, void *object, sd_bus_error *error) {
    const Consent *consent = &admission_of(object)->consent;
    if (consent->stage != CONSENT_PIN)
        return sd_bus_error_set(error, BUS_ERROR_WRONG_STATE, "no device has asked for a PIN");
    return sd_bus_reply_method_return(call, "s", consent->pin);
}

static int reply_saved(sd_bus_message *call, const char *cause) {
    if (!cause)
        return sd_bus_reply_method_return(call, "");
    g_autofree char *clean = text_clean(cause, 500);
    return sd_bus_reply_method_errorf(call, BUS_ERROR_FAILED,
                                      "done, but only until the next restart: %s", clean);
}

static void on_saved(void *data, const char *cause) {
    BusDevices *bus = data;
    g_autoptr(sd_bus_message) call = g_queue_pop_head(&bus->saving);
    g_autofree char *advice =
        cause ? g_strconcat(cause, "; the sink keeps trying to save it", NULL) : NULL;
    reply_saved(call, advice);
}

static int reply_when_saved(BusDevices *bus, sd_bus_message *call) {
    const Devices *devices = &bus->admission->devices;
    if (devices->failure.code) {
        g_autofree char *cause = failure_explain(&devices->failure);
        return reply_saved(call, cause);
    }
    if (bus->saving.length >= MAX_WAITING_CALLS)
        return reply_saved(call, "the disk is slow; the sink keeps trying to save it");
    g_queue_push_tail(&bus->saving, sd_bus_message_ref(call));
    store_await(devices->store, STORE_DEVICES, on_saved, bus);
    return 1;
}

static int on_forget_all(sd_bus_message *call, void *object, sd_bus_error *unused) {
    admission_forget(admission_of(object), (Mac){0});
    return reply_when_saved(((BusObject *)object)->owner, call);
}

static int on_change_device(sd_bus_message *call, void *object, sd_bus_error *bus_error) {
    Admission *admission = admission_of(object);
    const char *method = sd_bus_message_get_member(call);
    Mac address;
    int result = read_address(call, &address, bus_error);
    if (result < 0)
        return result;
    if (!text_is(method, "Block") && !devices_find(&admission->devices, address))
        return sd_bus_error_set(bus_error, BUS_ERROR_NO_DEVICE, "no device has that address");

    if (text_is(method, "Forget"))
        admission_forget(admission, address);
    else
        admission_set_blocked(admission, address, text_is(method, "Block"));
    return reply_when_saved(((BusObject *)object)->owner, call);
}

#define ADDRESS_METHOD(name, handler) \
    SD_BUS_METHOD_WITH_ARGS(name, SD_BUS_ARGS("s", address), SD_BUS_NO_RESULT, handler, 0)

static const sd_bus_vtable pairing_vtable[] = {
    SD_BUS_VTABLE_START(0),
    SD_BUS_METHOD("Open", "", "", on_open, 0),
    ADDRESS_METHOD("Accept", on_answer),
    ADDRESS_METHOD("Refuse", on_answer),
    SD_BUS_METHOD_WITH_ARGS("GetPin", SD_BUS_NO_ARGS, SD_BUS_RESULT("s", pin), on_get_pin, 0),
    ADDRESS_METHOD("Forget", on_change_device),
    SD_BUS_METHOD("ForgetAll", "", "", on_forget_all, 0),
    ADDRESS_METHOD("Block", on_change_device),
    ADDRESS_METHOD("Unblock", on_change_device),
    BUS_PROPERTY("Mode", "s"),
    BUS_PROPERTY("Stage", "s"),
    BUS_PRIVATE_PROPERTY("Address", "s"),
    BUS_PRIVATE_PROPERTY("Name", "s"),
    BUS_PROPERTY("IsOpen", "b"),
    BUS_PROPERTY("IsLocked", "b"),
    SD_BUS_VTABLE_END,
};

static GVariant *pairing_properties(const Admission *admission) {
    const Peer *peer = NULL;
    const char *stage = admission_stage(admission, &peer);
    const Consent *consent = &admission->consent;
    return g_variant_new_parsed("{'Mode': <%s>, 'Stage': <%s>, 'Address': <%s>, 'Name': <%s>, "
                                "'IsOpen': <%b>, 'IsLocked': <%b>}",
                                pairing_mode_names[consent->mode], stage, peer->address.text,
                                peer->name, usec_now() < consent->window_until,
                                usec_now() < consent->locked_until);
}

static const sd_bus_vtable device_vtable[] = {
    SD_BUS_VTABLE_START(0),        BUS_PROPERTY("Address", "s"),
    BUS_PROPERTY("Name", "s"),     BUS_PROPERTY("Paired", "b"),
    BUS_PROPERTY("Blocked", "b"),  BUS_PROPERTY("Connected", "b"),
    BUS_PROPERTY("LastSeen", "t"), SD_BUS_VTABLE_END,
};

static GVariant *device_properties(const Admission *admission, const Device *device) {
    return g_variant_new_parsed("{'Address': <%s>, 'Name': <%s>, 'Paired': <%b>, 'Blocked': <%b>, "
                                "'Connected': <%b>, 'LastSeen': <%t>}",
                                device->peer.address.text, device->peer.name,
                                device_is_paired(device), device->blocked,
                                mac_equal(device->peer.address, admission->admitted.peer.address),
                                (guint64)MAX(device->last_seen, 0));
}

static gboolean is_gone(void *path, void *object, void *devices) {
    Mac address;
    return !mac_parse(strrchr(path, '/') + 1, &address) || !devices_find(devices, address);
}

void bus_devices_update(BusDevices *bus) {
    Devices *devices = &bus->admission->devices;
    bus_object_update(bus->pairing, pairing_properties(bus->admission));
    g_hash_table_foreach_remove(bus->devices, is_gone, devices);
    for (unsigned i = 0; i < devices->list->len; i++) {
        const Device *device = &g_array_index(devices->list, Device, i);
        g_autofree char *path =
            g_strconcat(BUS_SINK_PATH "/device/", mac_compact(device->peer.address).text, NULL);
        GVariant *properties = device_properties(bus->admission, device);
        BusObject *object = g_hash_table_lookup(bus->devices, path);
        if (object) {
            bus_object_update(object, properties);
        } else {
            object = bus_object_new_private(bus->connection, path, BUS_DEVICE_INTERFACE,
                                            device_vtable, properties, bus);
            g_hash_table_insert(bus->devices, object->path, object);
        }
    }
}

BusDevices *bus_devices_new(const BusConnection *connection, Admission *admission) {
    BusDevices *bus = g_new(BusDevices, 1);
    *bus =
        (BusDevices){.connection = connection,
                     .admission = admission,
                     .pairing = bus_object_new(connection, BUS_SINK_PATH, BUS_PAIRING_INTERFACE,
                                               pairing_vtable, pairing_properties(admission), bus),
                     .devices = g_hash_table_new_full(g_str_hash, g_str_equal, NULL,
                                                      (GDestroyNotify)bus_object_free)};
    bus_devices_update(bus);
    return bus;
}

void bus_devices_free(BusDevices *bus) {
    store_cancel(bus->admission->sink->store, bus);
    g_queue_clear_full(&bus->saving, bus_message_release);
    g_hash_table_unref(bus->devices);
    bus_object_free(bus->pairing);
    g_free(bus);
}
