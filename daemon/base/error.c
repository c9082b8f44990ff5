/* The one GError domain. Callers tell errors apart by where they came from, never by a code. */
#include "base/error.h"

GQuark error_domain(void) {
    return g_quark_from_static_string("mirasink-error");
}
