/* wpa_supplicant forgets its persistent groups when it restarts and keeps them when we do, so ours
 * are taken out and put in afresh. Replies come in the order of the calls, which tells them apart.
 *
 * Each group gets a placeholder in front of it, with the same SSID but no GO and no role.
 * wpa_supplicant answers an invitation from the entry that has the SSID and the GO, and then starts
 * the first that has the SSID. It cannot start the placeholder, which leaves the moment to us. */
#include "link/p2p/persistent-groups.h"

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

static void add_next(PersistentGroups *persistent_groups) {
    while (persistent_groups->paths->len < persistent_groups->groups->len &&
           group_at(persistent_groups, persistent_groups->paths->len)->revoked)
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
    bus_client_call(
        persistent_groups->wpa, persistent_groups->interface_path, WPA_P2P, "AddPersistentGroup",
        supplicant_describe_group(&group->credential, go, group->peer), "(o)", on_added);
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
    *persistent_groups = (PersistentGroups){bus_client_new(bus, WPA_SERVICE, persistent_groups),
                                            g_strdup(interface_path),
                                            own_address,
                                            groups,
                                            g_ptr_array_new_with_free_func(g_free),
                                            loaded,
                                            data};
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
    for (unsigned i = 0; i < persistent_groups->groups->len; i++)
        if (!group_at(persistent_groups, i)->revoked &&
            !credential_equal(&group_at(persistent_groups, i)->credential, except))
            g_array_append_vals(groups, group_at(persistent_groups, i), 1);
    return groups;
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
