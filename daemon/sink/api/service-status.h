/* Tells systemd when the sink is ready, and keeps the line in systemctl status current. */
#pragma once

#include "sink/admission/admission.h"

typedef struct ServiceStatus ServiceStatus;

ServiceStatus *service_status_new(Admission *admission);
void service_status_free(ServiceStatus *status);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ServiceStatus, service_status_free)
