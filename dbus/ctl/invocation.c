#include "invocation.h"

#include "client.h"
#include "output.h"

bool command_print_status(const Invocation *invocation, bool with_statistics, GError **error) {
    g_autoptr(GVariant) status = client_status(invocation->bus, error);
    if (status && invocation->json)
        output_json(status);
    else if (status)
        output_status(status, with_statistics);
    return status != NULL;
}

bool command_finish(const Invocation *invocation, GError **error) {
    return !invocation->json || command_print_status(invocation, false, error);
}
