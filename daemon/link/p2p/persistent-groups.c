/* wpa_supplicant forgets its persistent groups when it restarts and keeps them when we do, so ours
 * are taken out and put in afresh. Replies come in the order of the calls, which tells them apart.
 *
 * Each group gets a placeholder in front of it, with the same SSID but no GO and no role.
 * wpa_supplicant answers an invitation from the entry that has the SSID and the GO, and then starts
 * the first that has the SSID. It cannot start the placeholder, which leaves the moment to us. */
#include "link/p2p/persistent-groups.h"

struct Keyring {
    BusClient *wpa;
    char *interface_path;
    Mac own_address;
    GArray *groups;
    GPtrArray *paths; /* beside the groups */
    KeyringCallback loaded;
    void *data;
    char **found; /* the paths that were there before */
    unsigned inspected;
};

static const StoredGroup *group_at(const Keyring *keyring, unsigned index) {
    return &g_array_index(keyring->groups, StoredGroup, index);
}

static void on_added(void *data, GVariant *reply, const sd_bus_error *error);

static void add_next(Keyring *keyring) {
    while (keyring->paths->len < keyring->groups->len &&
           group_at(keyring, keyring->paths->len)->revoked)
        g_ptr_array_add(keyring->paths, NULL);
    if (keyring->paths->len == keyring->groups->len) {
        keyring->loaded(keyring->data, NULL);
        return;
    }
    const StoredGroup *group = group_at(keyring, keyring->paths->len);
    bus_client_call(keyring->wpa, keyring->interface_path, WPA_P2P, "AddPersistentGroup",
                    supplicant_describe_placeholder(&group->credential), NULL, NULL);
    Mac owner = group->credential.ours ? keyring->own_address : group->peer;
    bus_client_call(keyring->wpa, keyring->interface_path, WPA_P2P, "AddPersistentGroup",
                    supplicant_describe_group(&group->credential, owner, group->peer), "(o)",
                    on_added);
}

/* One that is refused costs its peer a new pairing, and must not cost the others theirs. */
static void on_added(void *data, GVariant *reply, const sd_bus_error *error) {
    Keyring *keyring = data;
    char *path = NULL;
    if (reply)
        g_variant_get(reply, "(o)", &path);
    g_ptr_array_add(keyring->paths, path);
    add_next(keyring);
}

static void on_inspected(void *data, GVariant *reply, const sd_bus_error *error) {
    Keyring *keyring = data;
    const char *path = keyring->found[keyring->inspected++];
    for (unsigned i = 0; i < keyring->groups->len; i++) {
        const StoredGroup *group = group_at(keyring, i);
        if (supplicant_is_group(reply, &group->credential) ||
            (group->revoked && supplicant_group_names(reply, group->peer))) {
            bus_client_call(keyring->wpa, keyring->interface_path, WPA_P2P, "RemovePersistentGroup",
                            g_variant_new("(o)", path), NULL, NULL);
            break;
        }
    }
    if (!keyring->found[keyring->inspected])
        add_next(keyring);
}

static void on_listed(void *data, GVariant *reply, const sd_bus_error *error) {
    Keyring *keyring = data;
    g_autoptr(GVariant) list = bus_unwrap(reply, "ao");
    if (!list) {
        keyring->loaded(keyring->data, error ? error->message : "it lists no persistent groups");
        return;
    }
    keyring->found = g_variant_dup_objv(list, NULL);
    for (char **path = keyring->found; *path; path++)
        bus_client_get_all(keyring->wpa, *path, WPA_PERSISTENT_GROUP, on_inspected);
    if (!keyring->found[0])
        add_next(keyring);
}

Keyring *keyring_new(sd_bus *bus, const char *interface_path, Mac own_address, GArray *groups,
                     KeyringCallback loaded, void *data) {
    Keyring *keyring = g_new(Keyring, 1);
    *keyring = (Keyring){bus_client_new(bus, WPA_SERVICE, keyring),
                         g_strdup(interface_path),
                         own_address,
                         groups,
                         g_ptr_array_new_with_free_func(g_free),
                         loaded,
                         data};
    bus_client_get(keyring->wpa, interface_path, WPA_P2P, "PersistentGroups", on_listed);
    return keyring;
}

void keyring_free(Keyring *keyring) {
    bus_client_free(keyring->wpa);
    g_array_unref(keyring->groups);
    g_ptr_array_unref(keyring->paths);
    g_strfreev(keyring->found);
    g_free(keyring->interface_path);
    g_free(keyring);
}

GArray *keyring_copy_groups(const Keyring *keyring, const Credential *except) {
    GArray *groups = g_array_new(FALSE, FALSE, sizeof(StoredGroup));
    for (unsigned i = 0; i < keyring->groups->len; i++)
        if (!group_at(keyring, i)->revoked &&
            !credential_equal(&group_at(keyring, i)->credential, except))
            g_array_append_vals(groups, group_at(keyring, i), 1);
    return groups;
}

const StoredGroup *keyring_find(const Keyring *keyring, const Credential *credential) {
    for (unsigned i = 0; i < keyring->paths->len; i++)
        if (keyring->paths->pdata[i] &&
            credential_equal(&group_at(keyring, i)->credential, credential))
            return group_at(keyring, i);
    return NULL;
}

const StoredGroup *keyring_find_peer(const Keyring *keyring, Mac peer) {
    for (unsigned i = 0; i < keyring->paths->len; i++)
        if (keyring->paths->pdata[i] && mac_equal(group_at(keyring, i)->peer, peer))
            return group_at(keyring, i);
    return NULL;
}

const char *keyring_path(const Keyring *keyring, const StoredGroup *group) {
    return keyring->paths->pdata[group - group_at(keyring, 0)];
}
