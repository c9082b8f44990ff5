/* A device is known by the credential that it holds, never by its address alone. The autonomous
 * group's passphrase goes to one device. It then becomes that device's key, which works only at its
 * address, and the group gets a new one. */
#include "sink/state/devices.h"

#include <string.h>

#include "base/log.h"
#include "base/text.h"

#define FORMAT_VERSION 2
#define SHARED_SECTION "shared"
#define DEVICE_PREFIX "device "

static Device *device_at(const Devices *devices, unsigned index) {
    return &g_array_index(devices->list, Device, index);
}

static Device *find(const Devices *devices, Mac address) {
    for (unsigned i = 0; i < devices->list->len; i++)
        if (mac_equal(device_at(devices, i)->peer.address, address))
            return device_at(devices, i);
    return NULL;
}

const Device *devices_find(const Devices *devices, Mac address) {
    return find(devices, address);
}

bool device_is_paired(const Device *device) {
    return device->shared_psk[0] || device->own.key[0];
}

static void read_text(GKeyFile *file, const char *section, const char *key, char *text,
                      size_t size) {
    g_autofree char *value = g_key_file_get_string(file, section, key, NULL);
    g_autofree char *clean = text_clean(value ? value : "", size);
    text_truncate(clean, size - 1);
    g_strlcpy(text, clean, size);
}

static Credential read_credential(GKeyFile *file, const char *section) {
    Credential credential = {.ours = g_key_file_get_boolean(file, section, "owner", NULL)};
    read_text(file, section, "ssid", credential.ssid, sizeof credential.ssid);
    read_text(file, section, "key", credential.key, sizeof credential.key);
    return credential.ssid[0] && strlen(credential.key) >= 8 ? credential : (Credential){0};
}

static void write_credential(GKeyFile *file, const char *section, const Credential *credential) {
    if (!credential->key[0])
        return;
    g_key_file_set_string(file, section, "ssid", credential->ssid);
    g_key_file_set_string(file, section, "key", credential->key);
    g_key_file_set_boolean(file, section, "owner", credential->ours);
}

static void load(Devices *devices, GKeyFile *file) {
    devices->shared = read_credential(file, SHARED_SECTION);
    char common_psk[CREDENTIAL_TEXT_SIZE] = "";
    g_auto(GStrv) groups = g_key_file_get_groups(file, NULL);
    for (char **section = groups; *section; section++) {
        Device device = {0};
        if (!g_str_has_prefix(*section, DEVICE_PREFIX) ||
            !mac_parse(*section + strlen(DEVICE_PREFIX), &device.peer.address))
            continue;
        read_text(file, *section, "name", device.peer.name, sizeof device.peer.name);
        device.blocked = g_key_file_get_boolean(file, *section, "blocked", NULL);
        read_text(file, *section, "shared-psk", device.shared_psk, sizeof device.shared_psk);
        /* In version 1, the devices of the autonomous group all hold its passphrase. */
        if (devices->shared.key[0] &&
            g_key_file_get_boolean(file, *section, "holds-shared-key", NULL)) {
            if (!common_psk[0])
                credential_derive_psk(&devices->shared, common_psk);
            g_strlcpy(device.shared_psk, common_psk, sizeof device.shared_psk);
        }
        if (strspn(device.shared_psk, "0123456789abcdef") != sizeof device.shared_psk - 1)
            device.shared_psk[0] = '\0';
        device.last_seen = g_key_file_get_int64(file, *section, "last-seen", NULL);
        device.own = read_credential(file, *section);
        g_array_append_val(devices->list, device);
    }
    if (common_psk[0])
        credential_renew_key(&devices->shared);
}

static void save(Devices *devices) {
    if (devices->failure.code)
        return;
    g_autoptr(GKeyFile) file = g_key_file_new();
    write_credential(file, SHARED_SECTION, &devices->shared);
    for (unsigned i = 0; i < devices->list->len; i++) {
        const Device *device = device_at(devices, i);
        g_autofree char *section = g_strconcat(DEVICE_PREFIX, device->peer.address.text, NULL);
        g_key_file_set_string(file, section, "name", device->peer.name);
        g_key_file_set_boolean(file, section, "blocked", device->blocked);
        if (device->shared_psk[0])
            g_key_file_set_string(file, section, "shared-psk", device->shared_psk);
        g_key_file_set_int64(file, section, "last-seen", device->last_seen);
        write_credential(file, section, &device->own);
    }
    store_save(devices->store, STORE_DEVICES, FORMAT_VERSION, file);
    devices->shared_is_unsaved = false;
}

void devices_init(Devices *devices, Store *store, const char *sink_name) {
    *devices = (Devices){.list = g_array_new(FALSE, FALSE, sizeof(Device)),
                         .store = store,
                         .sink_name = sink_name,
                         .revoked = g_array_new(FALSE, FALSE, sizeof(PersistentGroup))};
    g_autoptr(GError) error = NULL;
    g_autoptr(GKeyFile) file =
        store_load(store_directory(store), STORE_DEVICES, FORMAT_VERSION, &error);
    if (file) {
        load(devices, file);
    } else {
        devices->failure = failure_from_error(error, FAILURE_STORE_UNREADABLE);
        failure_log(LOG_WARNING, &devices->failure);
    }
    devices->shared_is_unsaved = !devices->shared.key[0];
    if (devices->shared_is_unsaved)
        devices->shared = credential_generate(sink_name);
}

void devices_deinit(Devices *devices) {
    g_array_unref(devices->list);
    g_array_unref(devices->revoked);
}

static bool is_shared(const Devices *devices, const Credential *credential) {
    return credential_equal(&devices->shared, credential) ||
           credential_equal(&devices->spent, credential);
}

bool devices_credential_is_valid(const Devices *devices, const Credential *credential) {
    for (unsigned i = 0; i < devices->list->len; i++)
        if (credential_equal(&device_at(devices, i)->own, credential))
            return true;
    return is_shared(devices, credential);
}

bool devices_credential_is_theirs(const Devices *devices, Mac address,
                                  const Credential *credential) {
    const Device *device = find(devices, address);
    return device && (credential_equal(&device->own, credential) ||
                      (device->shared_psk[0] && is_shared(devices, credential)));
}

static void revoke_credential(Devices *devices, Credential *credential) {
    if (devices->revoked->len == MAX_DEVICES)
        g_array_remove_index(devices->revoked, 0);
    if (credential->key[0])
        g_array_append_vals(devices->revoked,
                            &(PersistentGroup){.credential = *credential, .revoked = true}, 1);
    *credential = (Credential){0};
}

/* A running group still lets a revoked key in. With a new passphrase it admits no one, and starts
 * afresh. A new SSID tells a phone at once that its key is of no use, but would cost others theirs.
 */
static void renew_shared_credential(Devices *devices) {
    bool is_held = false;
    for (unsigned i = 0; i < devices->list->len; i++)
        is_held |= device_at(devices, i)->shared_psk[0] != '\0';
    devices->spent = (Credential){0};
    if (is_held) {
        credential_renew_key(&devices->shared);
    } else {
        revoke_credential(devices, &devices->shared);
        devices->shared = credential_generate(devices->sink_name);
    }
}

/* Also from any other device that has the same key. */
static void revoke_shared_psk(Devices *devices, const Device *device) {
    g_autofree char *psk = g_strdup(device->shared_psk);
    for (unsigned i = 0; i < devices->list->len; i++)
        if (g_str_equal(device_at(devices, i)->shared_psk, psk))
            device_at(devices, i)->shared_psk[0] = '\0';
    if (*psk)
        renew_shared_credential(devices);
}

/* Also from any other address under which the same device has been let in. */
static void revoke_own_credential(Devices *devices, Credential credential) {
    for (unsigned i = 0; i < devices->list->len; i++)
        if (credential_equal(&device_at(devices, i)->own, &credential))
            revoke_credential(devices, &device_at(devices, i)->own);
}

static void revoke_all_credentials(Devices *devices, const Device *device) {
    revoke_own_credential(devices, device->own);
    revoke_shared_psk(devices, device);
}

static void remove_device(Devices *devices, const Device *device) {
    g_array_remove_index(devices->list, (unsigned)(device - device_at(devices, 0)));
}

static Device *find_or_add(Devices *devices, Mac address) {
    if (find(devices, address))
        return find(devices, address);
    const Device *oldest = NULL;
    for (unsigned i = 0; i < devices->list->len && devices->list->len >= MAX_DEVICES; i++)
        if (!device_at(devices, i)->blocked &&
            (!oldest || device_at(devices, i)->last_seen < oldest->last_seen))
            oldest = device_at(devices, i);
    if (oldest) {
        revoke_own_credential(devices, oldest->own);
        remove_device(devices, oldest);
    }
    g_array_append_vals(devices->list, &(Device){.peer.address = address}, 1);
    return device_at(devices, devices->list->len - 1);
}

void devices_remember(Devices *devices, const Peer *peer, const Credential *credential,
                      bool is_new) {
    Device *device = find_or_add(devices, peer->address);
    if (peer->name[0])
        device->peer = *peer;
    device->last_seen = g_get_real_time() / G_USEC_PER_SEC;
    if (is_new && is_shared(devices, credential)) {
        credential_derive_psk(credential, device->shared_psk);
        devices->spent = *credential;
        credential_renew_key(&devices->shared);
    } else if (is_new && !credential_equal(&device->own, credential)) {
        revoke_own_credential(devices, device->own);
        device->own = *credential;
    }
    save(devices);
}

void devices_forget(Devices *devices, Mac address) {
    bool all = !address.text[0];
    for (unsigned i = devices->list->len; i > 0; i--) {
        const Device *device = device_at(devices, i - 1);
        if (all ? !device->blocked : mac_equal(device->peer.address, address)) {
            revoke_all_credentials(devices, device);
            remove_device(devices, device);
        }
    }
    /* A device may hold the shared credential without ever having been added to the list. */
    if (all)
        renew_shared_credential(devices);
    save(devices);
}

void devices_set_blocked(Devices *devices, Mac address, bool blocked) {
    Device *device = find_or_add(devices, address);
    device->blocked = blocked;
    if (blocked)
        revoke_all_credentials(devices, device);
    else if (!device_is_paired(device))
        remove_device(devices, device);
    save(devices);
}

GArray *devices_persistent_groups(Devices *devices) {
    /* It is saved only now, so that a sink without Wi-Fi writes no credential. */
    if (devices->shared_is_unsaved)
        save(devices);
    GArray *groups = g_array_copy(devices->revoked);
    g_array_append_vals(groups, &(PersistentGroup){.credential = devices->shared}, 1);
    for (unsigned i = 0; i < devices->list->len; i++) {
        const Device *device = device_at(devices, i);
        PersistentGroup group = {.peer = device->peer.address, .credential = device->own};
        g_strlcpy(group.shared_psk, device->shared_psk, sizeof group.shared_psk);
        if (device_is_paired(device))
            g_array_append_val(groups, group);
    }
    return groups;
}
