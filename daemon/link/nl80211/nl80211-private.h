/* Shared by nl80211.c, which has the sockets, and nl80211-survey.c. */
#pragma once

#include <linux/nl80211.h>
#include <netlink/genl/genl.h>

#include "link/nl80211/nl80211.h"

typedef void (*AnswerCallback)(void *data, struct nlattr **attributes);

/* Starts a request, about the interface unless that is 0. */
struct nl_msg *nl80211_request(Nl80211 *nl, uint8_t command, int flags, int interface);
/* Sends and frees it, and gives each answer to the callback, which may be NULL. */
void nl80211_transact(Nl80211 *nl, struct nl_msg *request, AnswerCallback callback, void *data);

static inline unsigned attribute_u32(const struct nlattr *attribute) {
    return attribute ? nla_get_u32(attribute) : 0;
}

/* A nested attribute's members by type, in an array of max + 1. All are NULL if it is. */
static inline void attribute_unpack(struct nlattr **members, int max, struct nlattr *nested) {
    nla_parse(members, max, nested ? nla_data(nested) : NULL, nested ? nla_len(nested) : 0, NULL);
}

#define FOR_EACH_NESTED(each, list) \
    for (struct nlattr *each = (list) ? nla_data(list) : NULL; \
         (each) && nla_ok(each, (int)((char *)nla_data(list) + nla_len(list) - (char *)(each))); \
         (each) = nla_next(each, &(int){0}))
