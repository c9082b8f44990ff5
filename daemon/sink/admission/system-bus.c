#include "sink/admission/system-bus.h"

#include "base/bus-client.h"

#define RETRY_DELAY SECONDS(1)

struct SystemBus {
    LoopCallback returned;
    void *data;
    sd_bus *bus;
    Timer retry;
};

static int on_disconnected(sd_bus_message *message, void *data, sd_bus_error *unused) {
    SystemBus *system = data;
    timer_set(&system->retry, usec_now() + RETRY_DELAY);
    return 0;
}

static bool open_bus(SystemBus *system) {
    g_clear_pointer(&system->bus, sd_bus_close_unref);
    if (sd_bus_open_system(&system->bus) < 0 ||
        bus_attach(system->bus, on_disconnected, system) < 0)
        g_clear_pointer(&system->bus, sd_bus_close_unref);
    return system->bus != NULL;
}

static void on_retry(void *data) {
    SystemBus *system = data;
    if (open_bus(system))
        system->returned(system->data);
    else
        timer_set(&system->retry, usec_now() + RETRY_DELAY);
}

SystemBus *system_bus_new(LoopCallback returned, void *data) {
    SystemBus *system = g_new(SystemBus, 1);
    *system = (SystemBus){.returned = returned, .data = data};
    timer_init(&system->retry, on_retry, system);
    open_bus(system);
    return system;
}

void system_bus_free(SystemBus *system) {
    timer_deinit(&system->retry);
    sd_bus_close_unref(system->bus);
    g_free(system);
}

sd_bus *system_bus_get(const SystemBus *system) {
    return system->bus;
}
