/* Reading the attributes of nl80211's messages. */
#pragma once

#include <linux/nl80211.h>
#include <netlink/genl/genl.h>

static inline unsigned attribute_u32(const struct nlattr *attribute) {
    return attribute ? nla_get_u32(attribute) : 0;
}

/* A nested attribute's members by type, in an array of max + 1. All are NULL if it is. */
static inline void attribute_unpack(struct nlattr **members, int max, struct nlattr *nested) {
    nla_parse(members, max, nested ? nla_data(nested) : NULL, nested ? nla_len(nested) : 0, NULL);
}

/* `each` is declared here, and so cannot be in parentheses.
 * NOLINTBEGIN(bugprone-macro-parentheses) */
#define FOR_EACH_NESTED(each, list) \
    for (struct nlattr *each = (list) ? nla_data(list) : NULL; \
         (each) && nla_ok(each, (int)((char *)nla_data(list) + nla_len(list) - (char *)(each))); \
         (each) = nla_next(each, &(int){0}))
/* NOLINTEND(bugprone-macro-parentheses) */
