/* wpa_supplicant forgets its persistent groups when it restarts and keeps them when we do, so ours
 * are taken out and put in afresh. Replies come in the order of the calls, which tells them apart.
 *
 * Each group gets a placeholder in front of it, with the same SSID but no GO and no role.
 * wpa_supplicant answers an invitation from the entry that has the SSID and the GO, and then starts
 * the first that has the SSID. It cannot start the placeholder, which leaves the moment to us. */
#include "link/p2p/persistent-groups.h"

#define NO_ONE "ff:ff:ff:ff:ff:ff"

struct PersistentGroups {
    BusClient *wpa;
    char *interface_path;
    Mac own_address;
    GArray *groups;
    GPtrArray *paths; /* with the same indexes as the groups */
    PersistentGroupsCallback loaded;
    void *data;
    char **found; /* the paths that were there before */
    unsigned inspected;
};

static const PersistentGroup *group_at(const PersistentGroups *persistent_groups, unsigned index) {
    return &g_array_index(persistent_groups->groups, PersistentGroup, index);
}

static void on_added(void *data, GVariant *reply, const sd_bus_error *error);

static bool is_to_be_added(const PersistentGroup *group) {
    return !group->revoked && group->credential.key[0];
}

static void add_psk(GStrvBuilder *entries, const char *address, const char *psk) {
    g_autofree char *entry = g_strconcat("P2P-", address, "-", psk, NULL);
    g_strv_builder_add(entries, entry);
}

/* Entries of wpa_supplicant's psk_list, each of which lets one key in at one P2P address. Once a
 * group's WPS settings have changed, wpa_supplicant gives a new device the key at one end of that
 * list, so the group's own stands at both. */
static char **list_shared_psks(const PersistentGroups *persistent_groups,
                               const Credential *shared) {
    if (!persistent_groups_have_shared_psk(persistent_groups))
        return NULL;
    g_autoptr(GStrvBuilder) entries = g_strv_builder_new();
    char own[CREDENTIAL_TEXT_SIZE];
    credential_derive_psk(shared, own);
    add_psk(entries, NO_ONE, own);
    for (unsigned i = 0; i < persistent_groups->groups->len; i++) {
        const PersistentGroup *each = group_at(persistent_groups, i);
        if (each->shared_psk[0])
            add_psk(entries, each->peer.text, each->shared_psk);
    }
    add_psk(entries, NO_ONE, own);
    return g_strv_builder_end(entries);
}

static void add_next(PersistentGroups *persistent_groups) {
    while (persistent_groups->paths->len < persistent_groups->groups->len &&
           !is_to_be_added(group_at(persistent_groups, persistent_groups->paths->len)))
        g_ptr_array_add(persistent_groups->paths, NULL);
    if (persistent_groups->paths->len == persistent_groups->groups->len) {
        persistent_groups->loaded(persistent_groups->data, NULL);
        return;
    }
    const PersistentGroup *group = group_at(persistent_groups, persistent_groups->paths->len);
    bus_client_call(persistent_groups->wpa, persistent_groups->interface_path, WPA_P2P,
                    "AddPersistentGroup", supplicant_describe_placeholder(&group->credential), NULL,
                    NULL);
    Mac go = group->credential.ours ? persistent_groups->own_address : group->peer;
    g_auto(GStrv) psks =
        group->peer.text[0] ? NULL : list_shared_psks(persistent_groups, &group->credential);
    bus_client_call(
        persistent_groups->wpa, persistent_groups->interface_path, WPA_P2P, "AddPersistentGroup",
        supplicant_describe_group(&group->credential, go, group->peer, psks), "(o)", on_added);
}

/* A group that is refused costs its peer a new pairing, and must not cost the others theirs. */
static void on_added(void *data, GVariant *reply, const sd_bus_error *error) {
    PersistentGroups *persistent_groups = data;
    char *path = NULL;
    if (reply)
        g_variant_get(reply, "(o)", &path);
    g_ptr_array_add(persistent_groups->paths, path);
    add_next(persistent_groups);
}

static void on_inspected(void *data, GVariant *reply, const sd_bus_error *error) {
    PersistentGroups *persistent_groups = data;
    const char *path = persistent_groups->found[persistent_groups->inspected++];
    for (unsigned i = 0; i < persistent_groups->groups->len; i++) {
        const PersistentGroup *group = group_at(persistent_groups, i);
        if (supplicant_is_group(reply, &group->credential) ||
            (group->revoked && supplicant_group_names(reply, group->peer))) {
            bus_client_call(persistent_groups->wpa, persistent_groups->interface_path, WPA_P2P,
                            "RemovePersistentGroup", g_variant_new("(o)", path), NULL, NULL);
            break;
        }
    }
    if (!persistent_groups->found[persistent_groups->inspected])
        add_next(persistent_groups);
}

static void on_listed(void *data, GVariant *reply, const sd_bus_error *error) {
    PersistentGroups *persistent_groups = data;
    g_autoptr(GVariant) list = bus_unwrap(reply, "ao");
    if (!list) {
        persistent_groups->loaded(persistent_groups->data,
                                  error ? error->message : "it lists no persistent groups");
        return;
    }
    persistent_groups->found = g_variant_dup_objv(list, NULL);
    for (char **path = persistent_groups->found; *path; path++)
        bus_client_get_all(persistent_groups->wpa, *path, WPA_PERSISTENT_GROUP, on_inspected);
    if (!persistent_groups->found[0])
        add_next(persistent_groups);
}

PersistentGroups *persistent_groups_new(sd_bus *bus, const char *interface_path, Mac own_address,
                                        GArray *groups, PersistentGroupsCallback loaded,
                                        void *data) {
    PersistentGroups *persistent_groups = g_new(PersistentGroups, 1);
    *persistent_groups =
        (PersistentGroups){.wpa = bus_client_new(bus, WPA_SERVICE, persistent_groups),
                           .interface_path = g_strdup(interface_path),
                           .own_address = own_address,
                           .groups = groups,
                           .paths = g_ptr_array_new_with_free_func(g_free),
                           .loaded = loaded,
                           .data = data};
    bus_client_get(persistent_groups->wpa, interface_path, WPA_P2P, "PersistentGroups", on_listed);
    return persistent_groups;
}

void persistent_groups_free(PersistentGroups *persistent_groups) {
    bus_client_free(persistent_groups->wpa);
    g_array_unref(persistent_groups->groups);
    g_ptr_array_unref(persistent_groups->paths);
    g_strfreev(persistent_groups->found);
    g_free(persistent_groups->interface_path);
    g_free(persistent_groups);
}

GArray *persistent_groups_copy_groups(const PersistentGroups *persistent_groups,
                                      const Credential *except) {
    GArray *groups = g_array_new(FALSE, FALSE, sizeof(PersistentGroup));
    for (unsigned i = 0; i < persistent_groups->groups->len; i++) {
        PersistentGroup group = *group_at(persistent_groups, i);
        if (credential_equal(&group.credential, except))
            group.credential = (Credential){0};
        if (!group.revoked)
            g_array_append_val(groups, group);
    }
    return groups;
}

bool persistent_groups_have_shared_psk(const PersistentGroups *persistent_groups) {
    for (unsigned i = 0; i < persistent_groups->groups->len; i++)
        if (group_at(persistent_groups, i)->shared_psk[0])
            return true;
    return false;
}

/* wpa_supplicant finds the group of an invitation by its SSID and its GO. */
void persistent_groups_hide_shared(PersistentGroups *persistent_groups, bool hides) {
    const PersistentGroup *shared = persistent_groups_find_peer(persistent_groups, (Mac){0});
    const char *go = hides ? NO_ONE : persistent_groups->own_address.text;
    if (shared)
        bus_client_set(persistent_groups->wpa, persistent_groups_path(persistent_groups, shared),
                       WPA_PERSISTENT_GROUP, "Properties",
                       g_variant_new_parsed("{'bssid': <%s>}", go), NULL);
}

const PersistentGroup *persistent_groups_find(const PersistentGroups *persistent_groups,
                                              const Credential *credential) {
    for (unsigned i = 0; i < persistent_groups->paths->len; i++)
        if (persistent_groups->paths->pdata[i] &&
            credential_equal(&group_at(persistent_groups, i)->credential, credential))
            return group_at(persistent_groups, i);
    return NULL;
}

const PersistentGroup *persistent_groups_find_peer(const PersistentGroups *persistent_groups,
                                                   Mac peer) {
    for (unsigned i = 0; i < persistent_groups->paths->len; i++)
        if (persistent_groups->paths->pdata[i] &&
            mac_equal(group_at(persistent_groups, i)->peer, peer))
            return group_at(persistent_groups, i);
    return NULL;
}

const char *persistent_groups_path(const PersistentGroups *persistent_groups,
                                   const PersistentGroup *group) {
    return persistent_groups->paths->pdata[group - group_at(persistent_groups, 0)];
}
